#include "formats/gltf/gltf_joints.hpp"

#include "base/bytes/json.hpp"
#include "base/geometry/rotation.hpp"

namespace vbc::io {
namespace {

using Eigen::Affine3d;
using nlohmann::json;

/// How the shape turns, grows and shifts as a whole.
struct Similarity {
  /// A local edit has a best one too, but that would only disturb the joints that it leaves alone.
  explicit Similarity(const Move& move) {
    const std::vector<Vec3>&from = move.rest.vertices, &to = move.vertices;
    Vec3 start = Vec3::Zero(), end = Vec3::Zero();
    for (size_t at = 0; at < from.size(); ++at) {
      start += from[at] / static_cast<double>(from.size());
      end += to[at] / static_cast<double>(from.size());
    }
    Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
    double before = 0, after = 0;
    for (size_t at = 0; at < from.size(); ++at) {
      covariance += (to[at] - end) * (from[at] - start).transpose();
      before += (from[at] - start).squaredNorm();
      after += (to[at] - end).squaredNorm();
    }
    const Eigen::Matrix3d best = best_rotation(covariance + 1e-9 * before * Eigen::Matrix3d::Identity(), 3);
    const double agreement = best.cwiseProduct(covariance).sum();
    if (agreement > 0 && after - agreement * agreement / before < 0.3 * (before + after - 2 * covariance.trace())) {
      rotation = best;
      scale = agreement / before;
    }
    whole.linear() = scale * rotation;
    whole.translation() = end - whole.linear() * start;
  }

  Eigen::Matrix3d rotation = Eigen::Matrix3d::Identity();
  double scale = 1;
  Affine3d whole = Affine3d::Identity();
};

/// By the affine map that best fits the nearest vertices.
Vec3 guess_motion(const Vec3& point, const Move& move, const Affine3d& whole) {
  const std::vector<Vec3>& from = move.rest.vertices;
  const size_t stride = 1 + from.size() / 20'000;
  double nearest = std::numeric_limits<double>::infinity();
  for (size_t at = 0; at < from.size(); at += stride) nearest = std::min(nearest, (from[at] - point).norm() + 1e-12);
  Eigen::Matrix4d moments = Eigen::Vector4d(1e-9, 1e-9, 1e-9, 0).asDiagonal();
  Eigen::Matrix<double, 4, 3> misses = Eigen::Matrix<double, 4, 3>::Zero();
  for (size_t at = 0; at < from.size(); at += stride) {
    const Eigen::Vector4d lever = ((from[at] - point) / nearest).homogeneous();
    const double share = std::pow(lever.squaredNorm(), -3);
    moments += share * lever * lever.transpose();
    misses += share * lever * (move.vertices[at] - whole * from[at]).transpose();
  }
  return whole * point + (moments.inverse() * misses).row(3).transpose();
}

/// A node moves with the top of its tree, if that has a joint, or a mesh that is animated. The others keep their place.
enum class Role { stays, leads, follows };

std::vector<Role> roles_of(const GltfScene& scene, const json& animations) {
  const tinygltf::Model& model = scene.model();
  std::vector<bool> is_driven(model.nodes.size()), moves_tree(model.nodes.size());
  for (const json& animation : animations) {
    for (const json& channel : animation.at("channels")) {
      const size_t node = whole_number(channel.at("target"), "node", model.nodes.size());
      if (node < model.nodes.size() && channel["target"].at("path") != "weights") is_driven[node] = true;
    }
  }
  std::vector<int> needed;
  for (const GltfScene::Part& part : scene.parts()) needed.push_back(part.node);
  for (int skin = 0; skin < std::ssize(model.skins); ++skin) {
    (void)checked_inverse_binds(scene, skin);
    for (const int joint : model.skins[skin].joints) is_driven[needed.emplace_back(joint)] = true;
  }
  const auto climb = [&](int node) {
    bool hangs = is_driven[node];
    for (; scene.parent(node) >= 0; node = scene.parent(node)) hangs = hangs || is_driven[scene.parent(node)];
    return std::pair(node, hangs);
  };
  for (const int node : needed) {
    if (const auto [top, hangs] = climb(node); hangs) moves_tree[top] = true;
  }
  std::vector<Role> roles;
  for (int node = 0; node < std::ssize(model.nodes); ++node) {
    const auto [top, hangs] = climb(node);
    roles.push_back(!moves_tree[top] ? Role::stays : hangs ? Role::follows : Role::leads);
  }
  return roles;
}

void move_keys(const GltfScene& scene, const std::vector<Role>& roles, const Similarity& similarity,
               const GltfScene::Nodes& moved, json& animation, GltfBuilder& builder) {
  for (json& channel : animation.at("channels")) {
    const size_t node = whole_number(channel["target"], "node", moved.size());
    if (node >= moved.size() || roles[node] == Role::stays) continue;
    const bool is_top = scene.parent(static_cast<int>(node)) < 0, is_turn = channel["target"]["path"] == "rotation";
    if (channel["target"]["path"] != "translation" && !(is_turn && is_top)) continue;
    json sampler = animation.at("samplers").at(whole_number(channel.at("sampler")));
    Points keys = scene.accessor(static_cast<int>(whole_number(sampler.at("output"))));
    if (keys.cols() != (is_turn ? 4 : 3))
      fail("the keys of ", scene.name_of(static_cast<int>(node)), " have the wrong shape");
    const Eigen::Matrix3d linear =
        is_top ? similarity.whole.linear() : Eigen::Matrix3d(similarity.scale * Eigen::Matrix3d::Identity());
    const Vec3 shift =
        local_transform(moved[node]).translation() - linear * local_transform(scene.model().nodes[node]).translation();
    for (Eigen::Index row = 0; row < keys.rows(); ++row) {
      const bool is_tangent = sampler.value("interpolation", "") == "CUBICSPLINE" && row % 3 != 1;
      if (is_turn)
        keys.row(row) = (Eigen::Quaterniond(similarity.rotation) * Eigen::Quaterniond(keys.row(row).data())).coeffs();
      if (!is_turn) keys.row(row) = linear * Vec3(keys.row(row)) + (is_tangent ? 0.0 : 1.0) * shift;
    }
    // Other channels may share the sampler.
    sampler["output"] = builder.add_rows(keys, GltfBuilder::Use::other);
    channel["sampler"] = animation["samplers"].size();
    animation["samplers"].push_back(std::move(sampler));
  }
}

}  // namespace

GltfScene::Transforms checked_inverse_binds(const GltfScene& scene, int skin) {
  GltfScene::Transforms matrices = scene.inverse_binds(skin);
  for (size_t joint = 0; joint < matrices.size(); ++joint) {
    const Eigen::Matrix3d linear = matrices[joint].linear();
    if (!matrices[joint].matrix().allFinite() || !(std::abs(linear.determinant()) > 1e-12 * std::pow(linear.norm(), 3)))
      fail(scene.name_of(scene.model().skins[skin].joints[joint]), " has a singular bind matrix");
  }
  return matrices;
}

MovedRig move_rig(const GltfScene& scene, const Move& move, GltfBuilder& builder) {
  json& document = builder.document();
  const std::vector<Role> roles = roles_of(scene, document.value("animations", json::array()));
  const GltfScene::Transforms& before = scene.world_transforms();
  MovedRig rig{before, {}};
  if (std::ranges::count(roles, Role::follows) == 0) return rig;

  const Similarity similarity(move);
  Points places(before.size(), 3);
  for (Eigen::Index node = 0; node < places.rows(); ++node)
    places.row(node) = roles[node] == Role::follows ? Vec3(before[node].translation()) : move.rest.vertices[0];
  if (move.deform) places = move.deform(places);
  for (Eigen::Index node = 0; node < places.rows(); ++node) {
    if (roles[node] == Role::stays) continue;
    rig.worlds[node].linear() = similarity.rotation * before[node].linear();
    rig.worlds[node].translation() = roles[node] == Role::leads ? similarity.whole * before[node].translation()
                                     : move.deform              ? Vec3(places.row(node))
                                                   : guess_motion(places.row(node), move, similarity.whole);
  }
  GltfScene::Nodes nodes = scene.model().nodes;
  for (int node = 0; node < std::ssize(nodes); ++node) {
    if (roles[node] == Role::stays) continue;
    const int parent = scene.parent(node);
    Affine3d local = parent < 0 ? rig.worlds[node] : local_transform(nodes[node]);
    const Vec3 place =
        parent < 0 ? Vec3(local.translation()) : rig.worlds[parent].inverse() * rig.worlds[node].translation();
    local.translation() = place.allFinite() ? place : similarity.scale * local.translation();  // a parent may be hidden
    tinygltf::Node& own = nodes[node];
    if (own.matrix.size() == 16) {
      document["nodes"][node]["matrix"] = own.matrix = {local.data(), local.data() + 16};
      continue;
    }
    document["nodes"][node]["translation"] = own.translation = {local.data() + 12, local.data() + 15};
    if (parent >= 0) continue;
    Eigen::Quaterniond turn(similarity.rotation);
    if (own.rotation.size() == 4) turn *= Eigen::Quaterniond(own.rotation.data()).normalized();
    document["nodes"][node]["rotation"] = own.rotation = {turn.x(), turn.y(), turn.z(), turn.w()};
  }
  rig.worlds = scene.world_transforms(nodes);

  for (int skin = 0; skin < std::ssize(scene.model().skins); ++skin) {
    GltfScene::Transforms& binds = rig.inverse_binds.emplace_back(scene.inverse_binds(skin));
    for (size_t joint = 0; const int node : scene.model().skins[skin].joints) {
      const Affine3d moved =
          rig.worlds[node].inverse() * similarity.whole * before[node] * binds[joint] * similarity.whole.inverse();
      if (moved.matrix().allFinite()) binds[joint] = moved;
      ++joint;
    }
    document["skins"][skin]["inverseBindMatrices"] = builder.add_matrices(binds);
  }
  for (size_t clip = 0; document.contains("animations") && clip < document["animations"].size(); ++clip)
    move_keys(scene, roles, similarity, nodes, document["animations"][clip], builder);
  return rig;
}

}  // namespace vbc::io
