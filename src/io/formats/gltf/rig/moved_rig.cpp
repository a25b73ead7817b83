#include "formats/gltf/rig/moved_rig.hpp"

#include "base/bytes/json.hpp"
#include "base/geometry/rotation.hpp"
#include "formats/gltf/rig/clip.hpp"

namespace vbc::io {
namespace {

using Eigen::Affine3d;
using nlohmann::json;
using Role = MovedRig::Role;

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

std::vector<Role> roles_of(const GltfScene& scene, const json& animations) {
  const tinygltf::Model& model = scene.model();
  std::vector<bool> hangs(model.nodes.size()), is_needed = hangs, moves_tree = hangs;
  for (const json& animation : animations) {
    for (const json& channel : animation.at("channels")) {
      const ChannelTarget target(channel);
      if (target.node < hangs.size() &&
          (target.path == "translation" || target.path == "rotation" || target.path == "scale"))
        hangs[target.node] = true;
    }
  }
  for (const GltfScene::Part& part : scene.parts()) is_needed[part.node] = true;
  for (int skin = 0; skin < std::ssize(model.skins); ++skin) {
    (void)checked_inverse_binds(scene, skin);
    for (const int joint : model.skins[skin].joints) hangs[joint] = is_needed[joint] = true;
  }
  std::vector<int> tops(hangs.size());
  for (const int node : scene.order()) {
    const int parent = scene.parent(node);
    tops[node] = parent < 0 ? node : tops[parent];
    hangs[node] = hangs[node] || (parent >= 0 && hangs[parent]);
    if (hangs[node] && is_needed[node]) moves_tree[tops[node]] = true;
  }
  std::vector<Role> roles(tops.size());
  for (const int node : scene.order())
    roles[node] = !moves_tree[tops[node]] ? Role::stays : hangs[node] ? Role::follows : Role::leads;
  return roles;
}

}  // namespace

MovedRig::MovedRig(const GltfScene& own_scene, const Move& own_move, const json& animations)
    : scene(own_scene),
      move(own_move),
      roles(roles_of(scene, animations)),
      shifts(roles.size(), Vec3::Zero()),
      nodes(scene.model().nodes),
      worlds(scene.world_transforms()) {
  find_similarity();
  place_nodes();
  for (int skin = 0; skin < std::ssize(scene.model().skins); ++skin) rebind(skin);
}

/// A local edit has a best one too, but that would only disturb the joints that it leaves alone.
void MovedRig::find_similarity() {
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

Points MovedRig::deform(const Points& points) const {
  if (move.deform && points.rows() > 0) return move.deform(points);
  Points moved = points;
  for (auto point : moved.rowwise()) point = guess_motion(point, move, whole);
  return moved;
}

void MovedRig::place_nodes() {
  std::vector<int> followers = scene.order();
  std::erase_if(followers, [&](int node) { return roles[node] != Role::follows; });
  Points places(followers.size(), 3);
  for (Eigen::Index row = 0; const int node : followers) places.row(row++) = worlds[node].translation();
  places = deform(places);
  for (Eigen::Index row = 0; const int node : followers)
    shifts[node] = whole.inverse() * Vec3(places.row(row++)) - worlds[node].translation();

  for (const int node : scene.order()) {
    if (roles[node] == Role::stays) continue;
    const int parent = scene.parent(node);
    const Vec3 place = whole * (worlds[node].translation() + shifts[node]);
    tinygltf::Node& own = nodes[node];
    Affine3d local = local_transform(own);
    const Vec3 from_parent = parent < 0 ? place : worlds[parent].inverse() * place;
    local.translation() = from_parent.allFinite() ? from_parent : scale * local.translation();  // a parent may be flat
    if (parent < 0) local.linear() = rotation * local.linear();
    worlds[node] = parent < 0 ? local : worlds[parent] * local;
    if (own.matrix.size() == 16) {
      own.matrix = {local.data(), local.data() + 16};
      continue;
    }
    own.translation = {local.data() + 12, local.data() + 15};
    if (parent >= 0) continue;
    Eigen::Quaterniond turn(rotation);
    if (own.rotation.size() == 4) turn *= Eigen::Quaterniond(own.rotation.data());
    turn.normalize();
    own.rotation = {turn.x(), turn.y(), turn.z(), turn.w()};
  }
}

/// The nodes may stand in another pose than the one that the mesh is bound in. There, a bone grows by as much, but
/// along its own direction.
void MovedRig::rebind(int skin) {
  const std::vector<int>& joints = scene.model().skins[skin].joints;
  GltfScene::Transforms& binds = inverse_binds.emplace_back(scene.inverse_binds(skin));
  std::map<int, std::vector<size_t>> places;
  for (size_t joint = 0; joint < joints.size(); ++joint) places[joints[joint]].push_back(joint);
  struct Above {
    Eigen::Matrix3d to_bound;
    Vec3 shift, bound_shift;
  };
  std::vector<std::optional<Above>> nearest(nodes.size());  // the joint at or above each node
  for (const int node : scene.order()) {
    std::optional<Above>& above = nearest[node];
    if (scene.parent(node) >= 0) above = nearest[scene.parent(node)];
    if (!places.contains(node)) continue;
    for (const size_t joint : places[node]) {
      const Affine3d to_world = scene.world_transforms()[node] * binds[joint];
      const Eigen::Matrix3d to_bound = to_world.linear().inverse();
      const Vec3 bound_shift = above ? Vec3(above->bound_shift + above->to_bound * (shifts[node] - above->shift))
                                     : Vec3(to_bound * shifts[node]);
      const Affine3d moved = worlds[node].inverse() * whole * Eigen::Translation3d(shifts[node]) * to_world *
                             Eigen::Translation3d(-bound_shift) * whole.inverse();
      if (!moved.matrix().allFinite() || !to_bound.allFinite()) continue;
      binds[joint] = moved;
      above = {to_bound, shifts[node], bound_shift};
    }
  }
}

void MovedRig::write(GltfBuilder& builder) const {
  json& document = builder.document();
  for (size_t node = 0; node < nodes.size(); ++node) {
    json& own = document["nodes"][node];
    if (roles[node] != Role::stays && !nodes[node].matrix.empty()) own["matrix"] = nodes[node].matrix;
    if (roles[node] != Role::stays && nodes[node].matrix.empty()) own["translation"] = nodes[node].translation;
    // Some exporters round a quaternion past one, which validators refuse.
    for (size_t k = 0; k < nodes[node].rotation.size(); ++k)
      own["rotation"][k] = std::clamp(nodes[node].rotation[k], -1.0, 1.0);
  }
  for (size_t skin = 0; skin < inverse_binds.size(); ++skin)
    document["skins"][skin]["inverseBindMatrices"] = builder.add_matrices(inverse_binds[skin]);
}

}  // namespace vbc::io
