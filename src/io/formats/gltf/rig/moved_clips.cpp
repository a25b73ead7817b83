// The keys of a reshaped rig. Rotations stay, and translations follow the new lengths of the bones.
#include "base/bytes/json.hpp"
#include "formats/gltf/rig/clip.hpp"
#include "formats/gltf/rig/moved_rig.hpp"
#include "vbc/watch.hpp"

namespace vbc::io {
namespace {

using Eigen::Affine3d;
using nlohmann::json;
using Transforms = GltfScene::Transforms;

/// Some of the skinned vertices, before and after the move, which tell how high the character is above the floor.
class Soles {
 public:
  explicit Soles(const MovedRig& rig) : rig_(rig) {
    const GltfScene& scene = rig.scene;
    for (const GltfScene::Part& part : scene.parts()) {
      if (scene.skin_of(part) < 0 || part.is_aside || part.shares_vertices) continue;
      std::vector<std::pair<double, int>> leaders(part.vertex_count, {0, -1});
      const std::vector<int>& joints = scene.model().skins[scene.skin_of(part)].joints;
      scene.for_each_weight(part, [&](Eigen::Index row, size_t joint, double weight) {
        leaders[row] = std::max(leaders[row], {weight, joints[joint]});
      });
      for (size_t row = 0; row < leaders.size(); ++row) add(part.first_vertex + row, leaders[row].second);
    }
    floors_ = heights(scene.world_transforms(), rig.worlds);
  }

  /// How far a pose of the new rig must rise, to be as high above its floor as the old one was.
  [[nodiscard]] double lack_of_height(const Transforms& before, const Transforms& after) const {
    if (outermost_.empty()) return 0;
    const Eigen::Vector2d above = heights(before, after) - floors_;
    return rig_.scale * above[0] - above[1];
  }

  [[nodiscard]] Vec3 up() const { return rig_.rotation.col(1); }

 private:
  /// Only a joint's outermost vertices, in each of 26 directions, can be the lowest.
  void add(size_t vertex, int node) {
    if (node < 0) return;
    std::vector<size_t>& outermost = outermost_.try_emplace(node, 27, vertex).first->second;
    const std::vector<Vec3>& rest = rig_.move.rest.vertices;
    for (int code = 0; code < 27; ++code) {
      const Eigen::Vector3i way(code % 3 - 1, code / 3 % 3 - 1, code / 9 - 1);
      if (way.cast<double>().dot(rest[vertex] - rest[outermost[code]]) > 0) outermost[code] = vertex;
    }
  }

  [[nodiscard]] Eigen::Vector2d heights(const Transforms& before, const Transforms& after) const {
    Eigen::Vector2d lowest = Eigen::Vector2d::Constant(INFINITY);
    for (const auto& [node, vertices] : outermost_) {
      const Affine3d old_motion = before[node] * rig_.scene.world_transforms()[node].inverse(),
                     new_motion = after[node] * rig_.worlds[node].inverse();
      for (const size_t vertex : vertices) {
        lowest[0] = std::min(lowest[0], (old_motion * rig_.move.rest.vertices[vertex]).y());
        lowest[1] = std::min(lowest[1], up().dot(new_motion * rig_.move.vertices[vertex]));
      }
    }
    return lowest;
  }

  const MovedRig& rig_;
  std::map<int, std::vector<size_t>> outermost_;
  Eigen::Vector2d floors_;
};

class ClipMover {
 public:
  ClipMover(const MovedRig& rig, const Soles& soles, json& animation)
      : rig_(rig), scene_(rig.scene), soles_(soles), animation_(animation), clip_(scene_, animation) {
    find_carriers();
  }

  void write(GltfBuilder& builder) {
    for (json& channel : animation_.at("channels")) {
      const ChannelTarget target(channel);
      const auto node = static_cast<int>(target.node);
      const bool is_turn = target.path == "rotation" && scene_.parent(node) < 0;
      if ((target.path != "translation" && !is_turn) || rig_.roles[node] == MovedRig::Role::stays) continue;
      json sampler = animation_.at("samplers").at(whole_number(channel.at("sampler")));
      const Points times = scene_.accessor(static_cast<int>(whole_number(sampler.at("input"))));
      Points keys = scene_.accessor(static_cast<int>(whole_number(sampler.at("output"))));
      if (keys.cols() != (is_turn ? 4 : 3)) fail("the keys of ", scene_.name_of(node), " have the wrong shape");
      const Eigen::Index stride = keys.rows() / times.size();
      for (Eigen::Index row = 0; row < keys.rows(); ++row) {
        if (is_turn) {
          keys.row(row) = (Eigen::Quaterniond(rig_.rotation) * Eigen::Quaterniond(keys.row(row).data())).coeffs();
        } else if (row % stride == stride / 2) {
          keys.row(row) = translation(node, keys.row(row), times(row / stride));
        } else {
          keys.row(row) = linear(node) * Vec3(keys.row(row));  // a spline's tangent
        }
      }
      // Other channels may share the sampler.
      sampler["output"] = builder.add_rows(keys, GltfBuilder::Use::other);
      channel["sampler"] = animation_["samplers"].size();
      animation_["samplers"].push_back(std::move(sampler));
    }
  }

 private:
  [[nodiscard]] Eigen::Matrix3d linear(int node) const {
    return scene_.parent(node) < 0 ? Eigen::Matrix3d(rig_.whole.linear()) : rig_.scale * Eigen::Matrix3d::Identity();
  }

  /// What a node has done since its rest, or for none nothing.
  [[nodiscard]] Affine3d motion(int node, const Transforms& worlds) const {
    return node < 0 ? Affine3d::Identity() : worlds[node] * scene_.world_transforms()[node].inverse();
  }

  /// In a flat hierarchy, a joint's keys carry it along with another joint, which is its parent in all but name. Of
  /// those that are left to slide by themselves, the topmost are the character's hips.
  void find_carriers() {
    std::vector<std::vector<Affine3d>> motions(scene_.order().size() + 1);  // one later, for no node
    for (const double time : clip_.some_key_times(12)) {
      const Transforms worlds = scene_.world_transforms(clip_.nodes_at(time));
      for (int node = -1; node < std::ssize(worlds); ++node) motions[node + 1].push_back(motion(node, worlds));
    }
    const auto place = [&](int node) -> Vec3 { return scene_.world_transforms()[node].translation(); };
    const auto slip = [&](int node, int carrier) {
      double largest = 0;
      for (size_t frame = 0; frame < motions[0].size(); ++frame)
        largest = std::max(largest,
                           (motions[node + 1][frame] * place(node) - motions[carrier + 1][frame] * place(node)).norm());
      return largest;
    };
    std::set<int> joints;
    for (const tinygltf::Skin& skin : scene_.model().skins) joints.insert(skin.joints.begin(), skin.joints.end());
    std::vector<std::tuple<double, int, int>> choices;
    std::vector<double> slips(scene_.order().size());
    for (const int node : joints) {
      slips[node] = slip(node, scene_.parent(node));
      if (!(slips[node] > 1e-5 * (1e-3 + place(node).norm()))) slips[node] = 0;
      for (const int other : slips[node] > 0 ? joints : std::set<int>()) {
        if (const double own = slip(node, other); other != node && own < 0.02 * slips[node])
          choices.emplace_back(own + 1e-3 * (place(node) - place(other)).norm(), node, other);
      }
    }
    std::ranges::sort(choices);
    for (const auto& [cost, node, other] : choices) {
      int above = other;
      while (above >= 0 && above != node) above = carrier_of(above);
      if (above < 0) carriers_.try_emplace(node, other);
    }

    // Each skin's vertices have one floor, so only a joint that carries most of the others can keep to it.
    std::vector<size_t> loads(slips.size());
    for (const int joint : joints) {
      for (int above = joint; above >= 0; above = carrier_of(above)) ++loads[above];
    }
    for (const int node : joints) {
      const bool is_better = hips_ < 0 || slips[node] > slips[hips_];
      if (slips[node] > 0 && !carriers_.contains(node) && 3 * loads[node] > joints.size() && is_better) hips_ = node;
    }
  }

  [[nodiscard]] int carrier_of(int node) const {
    return carriers_.contains(node) ? carriers_.at(node) : scene_.parent(node);
  }

  /// A node's shift at rest turns with whatever carries it.
  [[nodiscard]] Vec3 shift_in_pose(int node, const Transforms& worlds) const {
    Vec3 sum = Vec3::Zero();
    for (; node >= 0; node = carrier_of(node)) {
      const int carrier = carrier_of(node);
      sum +=
          motion(carrier, worlds).linear() * (rig_.shifts[node] - (carrier < 0 ? Vec3::Zero() : rig_.shifts[carrier]));
    }
    return sum;
  }

  /// For one time of the clip.
  struct Moment {
    Transforms before;
    double lift = 0;
  };

  const Moment& moment_at(double time) {
    const auto [found, is_new] = moments_.try_emplace(time);
    Moment& moment = found->second;
    if (!is_new) return moment;
    moment.before = scene_.world_transforms(clip_.nodes_at(time));
    if (hips_ < 0) return moment;
    Transforms after = moment.before;
    for (const int node : scene_.order()) {
      after[node].translation() = rig_.whole * (after[node].translation() + shift_in_pose(node, moment.before));
      after[node].linear() = rig_.rotation * after[node].linear();
    }
    // With longer legs the hips sink further for the same bend. Hips that do not sink stay as they are.
    const double sinking = rig_.scale * std::abs(moment.before[hips_].translation().y() -
                                                 scene_.world_transforms()[hips_].translation().y());
    const double lack = soles_.lack_of_height(moment.before, after);
    if (std::isfinite(lack)) moment.lift = std::clamp(lack, -3 * sinking, 3 * sinking);
    return moment;
  }

  [[nodiscard]] Vec3 translation(int node, const Vec3& key, double time) {
    Vec3 plain = local_transform(rig_.nodes[node]).translation() +
                 linear(node) * (key - local_transform(scene_.model().nodes[node]).translation());
    if (node != hips_ && !carriers_.contains(node)) return plain;
    const Moment& moment = moment_at(time);
    const auto is_lifted = [&](int own) {
      while (own >= 0 && own != hips_) own = carrier_of(own);
      return own >= 0 ? 1 : 0;
    };
    const int parent = scene_.parent(node);
    const Vec3 by_parent = shift_in_pose(parent, moment.before) +
                           motion(parent, moment.before).linear() *
                               (rig_.shifts[node] - (parent < 0 ? Vec3::Zero() : rig_.shifts[parent]));
    const Vec3 in_world = rig_.whole.linear() * (shift_in_pose(node, moment.before) - by_parent) +
                          (is_lifted(node) - is_lifted(parent)) * moment.lift * soles_.up();
    const Vec3 added =
        parent < 0 ? in_world : Vec3((rig_.rotation * moment.before[parent].linear()).inverse() * in_world);
    return added.allFinite() ? plain + added : plain;
  }

  const MovedRig& rig_;
  const GltfScene& scene_;
  const Soles& soles_;
  json& animation_;
  Clip clip_;
  std::map<int, int> carriers_;
  int hips_ = -1;
  std::map<double, Moment> moments_;
};

}  // namespace

void move_clips(const MovedRig& rig, GltfBuilder& builder) {
  if (!builder.document().contains("animations") || std::ranges::count(rig.roles, MovedRig::Role::follows) == 0) return;
  const Soles soles(rig);
  for (json& animation : builder.document()["animations"]) {
    check_cancelled();
    ClipMover(rig, soles, animation).write(builder);
  }
}

}  // namespace vbc::io
