#include "pose/riders.hpp"

#include <map>

#include "base/geometry/rotation.hpp"
#include "pose/bones/body_skin.hpp"
#include "weights/cage/character.hpp"

namespace vbc::rigid {

Riders::Riders(const Body& body, const PinSet& pins, const std::vector<bool>& is_driven, bool follows_joints)
    : body_(body), pins_(pins) {
  const std::vector<int> joints = follows_joints ? pins_of_own_joints(pins) : std::vector<int>();
  const auto joint_of = [&](int vertex) {
    if (joints.empty() || pins.cage.data().character->prop_joints.empty()) return -1;
    const int own = pins.cage.data().character->prop_joints[vertex];
    return own < 0 ? -1 : joints[own];
  };
  std::vector<bool> is_piece_driven(body.rest.size());
  for (int vertex = 0; vertex < std::ssize(body.rest); ++vertex) {
    if (is_driven[vertex] && joint_of(vertex) < 0) is_piece_driven[body.pieces[vertex]] = true;
  }
  std::map<int, std::vector<int>> pieces;
  for (int vertex = 0; vertex < std::ssize(body.rest); ++vertex) {
    if (!is_piece_driven[body.pieces[vertex]]) pieces[body.pieces[vertex]].push_back(vertex);
  }
  for (auto& [first, vertices] : pieces) {
    Rider rider{std::move(vertices), joint_of(first)};
    if (rider.joint < 0) anchor(rider, is_piece_driven);
    if (rider.joint >= 0 || !rider.rest.empty()) riders_.push_back(std::move(rider));
  }
}

void Riders::anchor(Rider& rider, const std::vector<bool>& is_piece_driven) const {
  Box box;
  for (const int vertex : rider.vertices) box.extend(body_.rest[vertex]);
  std::vector<std::pair<double, size_t>> near;
  for (size_t cluster = 0; cluster < body_.clusters.size(); ++cluster) {
    if (body_.clusters[cluster].flesh > 0 && is_piece_driven[body_.piece_of_sample(body_.members.row(cluster)[0])])
      near.emplace_back((body_.clusters[cluster].centre - box.center()).norm(), cluster);
  }
  if (near.empty()) return;
  std::ranges::sort(near);
  const auto add = [&](const kernels::Rows<Influence>& rows, size_t row, const Vec3& rest, double weight) {
    rider.anchors.append_rows(rows, row, 1);
    rider.rest.push_back(rest);
    rider.weights.push_back(weight);
  };
  constexpr size_t kAnchors = 16;
  for (const auto& [distance, cluster] : std::span(near).first(std::min(near.size(), kAnchors)))
    add(body_.cluster_influences, cluster, body_.clusters[cluster].centre, 1);
  // A pin that is about as near says what the user wants there, where flesh only gives way.
  for (int pin = 0; pin < pins_.count(); ++pin) {
    if (is_piece_driven[body_.pieces[pins_.leader(pin)]] &&
        (pins_.rest[pin] - box.center()).norm() < 1.5 * near[0].first)
      add(pins_.influences, pin, pins_.rest[pin], 1e3);
  }
  rider.posed = rider.rest;
}

void Riders::carry(std::span<const JointMotion> motions, Vectors& pose) {
  for (Rider& rider : riders_) {
    for (size_t at = 0; at < rider.posed.size(); ++at) rider.posed[at] = position_of(rider.anchors.row(at), pose);
    const Eigen::Affine3d motion =
        rider.joint >= 0 ? motions[rider.joint].of_prop
                         : Eigen::Affine3d(best_motion(rider.rest, rider.posed, body_.dimension, rider.weights).first);
    for (const int vertex : rider.vertices) pose.col(vertex) = motion * body_.rest[vertex];
  }
}

}  // namespace vbc::rigid
