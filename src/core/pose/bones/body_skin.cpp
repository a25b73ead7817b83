#include "pose/bones/body_skin.hpp"

#include <map>

#include "base/geometry/trees/winding_tree.hpp"
#include "pose/bones/bone_heat.hpp"
#include "pose/rigid/strengths.hpp"
#include "vbc/text.hpp"
#include "weights/cage/character.hpp"

namespace vbc::rigid {
namespace {

bool has_skin_for(const PinSet& pins, const SurfaceTree& mesh) {
  return pins.pins.skin.rows() > 0 && pins.pins.skin.rows() == std::ssize(mesh.vertices());
}

/// Lone pins, and joints that are no part of the shape. A rig's root often lies on the floor, where the cage may hold
/// it between the feet.
std::vector<bool> idle_joints(const PinSet& pins, const Skeleton& skeleton, const SurfaceTree& mesh) {
  const Domain& domain = pins.cage.data().domain;
  const WindingTree winding(mesh.vertices(), mesh.triangles());
  std::vector<bool> is_idle(skeleton.count());
  for (const int joint : skeleton.order) {
    const int parent = skeleton.parents[joint];
    const bool is_top = parent < 0 || is_idle[parent];
    const auto is_adrift = [&](int child) {
      const Vec3 &start = skeleton.joints[joint], &end = skeleton.joints[child];
      int outside = 0;
      for (const double share : {0.1, 0.3, 0.5, 0.7}) {
        const Vec3 point = start + share * (end - start);
        outside +=
            !domain.contains(point) || (is_top && std::abs(winding.at(point)) < 0.3 && std::abs(winding.at(end)) > 0.7);
      }
      return outside > (is_top ? 1 : 3);
    };
    is_idle[joint] = skeleton.is_last(joint) ? parent < 0 || (is_top && pins.is_outside[joint])
                                             : std::ranges::all_of(skeleton.children[joint], is_adrift);
  }
  int outside = 0;
  for (const Vec3& joint : skeleton.joints) outside += !domain.contains(joint) && domain.closest(joint).distance > 0.25;
  if (std::ranges::count(is_idle, false) == 0 || 2 * outside > skeleton.count())
    fail("the joints lie outside the shape; are they in its units and axes?");
  return is_idle;
}

/// Whether the way between two points stays in the cage. A point of the mesh may lie just outside it.
bool sees(const Domain& domain, const Vec3& from, const Vec3& to) {
  if (!domain.contains(from)) return false;
  const double distance = (to - from).norm();
  const auto wall = distance > 0 ? domain.cast(from, (to - from) / distance) : std::nullopt;
  return !wall || wall->distance > distance - 0.01;
}

BodySkin skin_from_surface(const Body& body, int joint_count, const SurfaceTree& surface, const Weights& skin,
                           const std::vector<int>& joints) {
  BodySkin result{
      Eigen::MatrixXd::Zero(std::ssize(body.rest), joint_count), {}, std::vector(body.rest.size(), true), true};
  Eigen::VectorXd sum(joint_count);
  for (size_t cluster = 0; cluster < body.clusters.size(); ++cluster) {
    sum.setZero();
    for (const int sample : body.members.row(cluster)) {
      const Sample& point = body.samples.points[sample];
      const SurfaceTree::Spot spot = surface.nearest(point.position);
      for (int k = 0; k < 3; ++k) {
        for (Weights::InnerIterator entry(skin, spot.corners[k]); entry; ++entry) {
          const int joint = joints.empty() ? entry.index() : joints[entry.index()];
          const double share = point.measure * spot.shares[k] * std::max(entry.value(), 0.0F);
          sum[joint] += share;
          for (const Influence& own : body.samples.influences.row(sample))
            result.of_vertices(own.vertex, joint) += share * std::pow(std::max(own.weight, 0.0), 2);
        }
      }
    }
    result.of_clusters.push_back(Shares::strongest(sum, 0, 1));
  }
  result.of_vertices.array().colwise() /= result.of_vertices.rowwise().sum().array() + 1e-300;
  return result;
}

bool is_prop(const PinSet& pins, int vertex) {
  const Character* character = pins.cage.data().character.get();
  return character != nullptr && !character->prop_joints.empty() && character->prop_joints[vertex] >= 0;
}

/// Each prop follows one joint: its own, or under another skeleton that of the bone which is nearest to its middle.
void attach_props(const Body& body, const PinSet& pins, const Skeleton& skeleton, const SurfaceTree& mesh,
                  BodySkin& skin) {
  const std::vector<int> own_pins = pins_of_own_joints(pins);
  std::map<int, Box> boxes;
  for (int vertex = 0; vertex < std::ssize(body.rest); ++vertex) {
    if (is_prop(pins, vertex)) boxes[body.pieces[vertex]].extend(body.rest[vertex]);
  }
  if (boxes.empty()) return;
  BoneHeat heat(skeleton, idle_joints(pins, skeleton, mesh), 0, 1);
  for (int vertex = 0; vertex < std::ssize(body.rest); ++vertex) {
    if (!is_prop(pins, vertex)) continue;
    const int joint = own_pins.empty()
                          ? heat.sources(boxes[body.pieces[vertex]].center(), [](const Vec3&) { return true; })[0].joint
                          : own_pins[pins.cage.data().character->prop_joints[vertex]];
    skin.of_vertices.row(vertex) = Eigen::VectorXd::Unit(skeleton.count(), joint);
    skin.is_reached[vertex] = true;
  }
}

}  // namespace

Shares Shares::strongest(Eigen::VectorXd& all, double cut, double power) {
  Shares shares;
  for (int k = 0; k < kCount; ++k) {
    shares.weights[k] = all.maxCoeff(&shares.joints[k]);
    all[shares.joints[k]] = 0;
  }
  const double floor = std::min(std::max(cut, all.maxCoeff()), 0.9 * shares.weights[0]);
  double total = 0;
  for (double& weight : shares.weights) total += weight = std::pow(std::max(weight - floor, 0.0), power);
  if (!(total > 0)) return {{shares.joints[0]}, {1}};
  for (double& weight : shares.weights) weight /= total;
  return shares;
}

std::vector<int> pins_of_own_joints(const PinSet& pins) {
  const CageData& cage = pins.cage.data();
  if (!cage.character) return {};
  const Pins& own = cage.character->skeleton;
  const Skeleton skeleton(cage.box.to_unit(own.rest, "the joints"), own.parents);
  std::vector<int> matches(skeleton.count(), -1);
  std::vector<bool> is_taken(pins.count());
  for (const int joint : skeleton.order) {
    int& match = matches[joint];
    for (int pin = 0; pin < pins.count(); ++pin) {
      if (is_taken[pin] || (pins.rest[pin] - skeleton.joints[joint]).norm() > kLargestMiss) continue;
      const bool is_named = pin < std::ssize(pins.pins.names) && joint < std::ssize(own.names) &&
                            pins.pins.names[pin] == own.names[joint];
      if (match < 0 || is_named || (pins.pins.names.empty() && pin == joint)) match = pin;
      if (is_named) break;
    }
    if (match >= 0) is_taken[match] = true;
    if (match < 0 && skeleton.parents[joint] < 0) return {};
    if (match < 0) match = matches[skeleton.parents[joint]];
  }
  // The page and the Blender extension may have lone pins beside the joints.
  const Skeleton given(pins.rest, pins.pins.parents);
  for (int pin = 0; pin < pins.count(); ++pin) {
    if (pins.pins.parents.empty() || (!is_taken[pin] && !given.is_last(pin))) return {};
  }
  return matches;
}

bool has_given_skin(const PinSet& pins, const SurfaceTree& mesh) {
  return has_skin_for(pins, mesh) ||
         (!pins_of_own_joints(pins).empty() && pins.cage.data().character->skeleton.skin.rows() > 0);
}

BodySkin skin_body(const Body& body, const PinSet& pins, const Skeleton& skeleton, const SurfaceTree& mesh) {
  if (has_skin_for(pins, mesh)) return skin_from_surface(body, pins.count(), mesh, pins.pins.skin, {});
  if (!has_given_skin(pins, mesh)) return skin_by_heat(body, pins, skeleton, mesh, kBoneHeat);
  const Character& character = *pins.cage.data().character;
  return skin_from_surface(body, pins.count(), character.surface, character.skeleton.skin, pins_of_own_joints(pins));
}

BodySkin skin_by_heat(const Body& body, const PinSet& pins, const Skeleton& skeleton, const SurfaceTree& mesh,
                      double strength) {
  // In the spread pose, no limb is in another's way.
  const Domain& domain = field_cage(pins.cage).data().domain;
  const Vectors corners = Vectors::Map(domain.vertices()[0].data(), 3, domain.vertex_count());
  Skeleton spread = skeleton;
  for (int joint = 0; joint < spread.count(); ++joint) {
    spread.joints[joint] = position_of(pins.influences.row(joint), corners);
    if (!is_prop(pins, pins.leader(joint))) continue;
    // Props are set aside there, so a joint that lies in one goes with the nearest of the body's vertices.
    const auto distance = [&](int vertex) {
      return is_prop(pins, vertex) ? HUGE_VAL : (body.rest[vertex] - skeleton.joints[joint]).norm();
    };
    int nearest = 0;
    for (int vertex = 0; vertex < corners.cols(); ++vertex)
      nearest = distance(vertex) < distance(nearest) ? vertex : nearest;
    spread.joints[joint] = corners.col(nearest) + skeleton.joints[joint] - body.rest[nearest];
  }

  BoneHeat heat(spread, idle_joints(pins, skeleton, mesh), corners.cols(), strength);
  BodySkin skin{{}, {}, std::vector<bool>(body.rest.size())};
  std::vector<double> measures;
  std::vector<bool> is_piece_reached(body.rest.size());
  for (size_t sample = 0; sample < body.samples.points.size(); ++sample) {
    const std::span<const Influence> influences = body.samples.influences.row(sample);
    const Vec3 point = position_of(influences, corners);
    const double measure = measures.emplace_back(body.samples.points[sample].measure);
    const auto is_seen = [&](const Vec3& on_bone) {
      const bool is_clear = sees(domain, on_bone, point);
      if (is_clear) is_piece_reached[body.piece_of_sample(sample)] = true;
      return is_clear;
    };
    for (const auto [joint, warmth] : heat.sources(point, is_seen)) {
      for (const Influence& own : influences)
        heat.warm(own.vertex, joint, measure * std::max(own.weight, 0.0) * warmth);
    }
  }
  // Two vertices conduct as far as they share points. Unlike the stiffness, that gives no weight out of range.
  const Matrix shared = weight_products(body.samples.influences, measures, body.rest.size());
  for (int one = 0; one < shared.cols(); ++one) {
    skin.is_reached[one] = is_piece_reached[body.pieces[one]];
    for (Matrix::InnerIterator entry(shared, one); entry && entry.index() < one; ++entry) {
      const double squared = (corners.col(one) - corners.col(entry.index())).squaredNorm() + 1e-12;
      if (entry.value() > 0) heat.link(one, entry.index(), body.dimension * entry.value() / squared);
    }
  }
  skin.of_vertices = heat.spread();
  attach_props(body, pins, skeleton, mesh, skin);

  Eigen::VectorXd sum(skeleton.count());
  for (size_t cluster = 0; cluster < body.clusters.size(); ++cluster) {
    sum.setZero();
    for (const Influence& own : body.cluster_influences.row(cluster))
      sum += own.weight * skin.of_vertices.row(own.vertex);
    skin.of_clusters.push_back(Shares::strongest(sum, kSkinCut, kSkinPower));
  }
  return skin;
}

}  // namespace vbc::rigid
