// Skeletons and clips out of a glTF file.
#include <set>

#include "assets/mesh_file.hpp"
#include "base/bytes/json.hpp"
#include "base/geometry/rotation.hpp"
#include "formats/gltf/rig/clip.hpp"
#include "rigs/pin_table.hpp"
#include "rigs/rigged_files.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

using io::GltfScene;
using nlohmann::json;

void check_frame_count(int frames) {
  constexpr int kMostFrames = 100'000;
  if (frames < 1 || frames > kMostFrames)
    fail("a clip cannot be sampled in ", frames, " frames; the limit is ", kMostFrames);
}

struct RiggedFile {
  explicit RiggedFile(const io::Source& source)
      : scene(source), animations(io::parse_json(io::gltf_json(source.content)).value("animations", json::array())) {}

  [[nodiscard]] std::string name_of(size_t clip) const {
    const std::string name = animations[clip].value("name", "");
    return name.empty() ? text(clip) : name;
  }

  [[nodiscard]] io::Clip find(const std::string& name) const {
    std::string names;
    for (const bool by_number : {false, true}) {
      for (size_t clip = 0; clip < animations.size(); ++clip) {
        if (name == (by_number ? text(clip) : name_of(clip))) return {scene, animations[clip]};
        if (by_number) names += text(clip == 0 ? "" : ", ", quote(name_of(clip)));
      }
    }
    fail("it has no clip ", quote(name), names.empty() ? ", nor any other" : "; it has ", names);
  }

  /// For each node, the nearest one at or above it that is a joint or that a clip moves, or -1.
  [[nodiscard]] std::vector<int> drivers() const {
    std::vector<int> found(scene.order().size(), -1);
    for (const tinygltf::Skin& skin : scene.model().skins) {
      for (const int joint : skin.joints) found.at(joint) = joint;
    }
    for (const json& animation : animations) {
      for (const json& channel : animation.at("channels")) {
        const io::ChannelTarget target(channel);
        if (target.node < found.size() && !target.path.empty() && target.path != "weights")
          found[target.node] = static_cast<int>(target.node);
      }
    }
    for (const int node : scene.order()) {
      if (found[node] < 0 && scene.parent(node) >= 0) found[node] = found[scene.parent(node)];
    }
    return found;
  }

  struct Rig {
    std::vector<int> nodes;  // of each joint
    Pins pins;
  };

  /// The joints that move some vertex, and the ends of their last bones. A rig's controls and targets are not among
  /// them. A file without a skinned mesh gives all the joints of its skins.
  [[nodiscard]] Rig rig() const {
    std::set<int> listed, weighted;
    for (int skin = 0; skin < std::ssize(scene.model().skins); ++skin) {
      (void)io::checked_inverse_binds(scene, skin);
      listed.insert(scene.model().skins[skin].joints.begin(), scene.model().skins[skin].joints.end());
    }
    if (listed.empty()) return {};
    Rig rig;
    const std::vector<int> moved_by = drivers();
    std::vector<Eigen::Triplet<float>> weights;
    int vertex_count = 0;
    for (const GltfScene::Part& part : scene.parts()) {
      if (part.shares_vertices) continue;
      const size_t before = weights.size();
      const int first = std::exchange(vertex_count, vertex_count + static_cast<int>(part.vertex_count));
      if (const int skin = scene.skin_of(part); skin >= 0) {
        scene.for_each_weight(part, [&](Eigen::Index row, size_t joint, double weight) {
          if (weight > 0)
            weights.emplace_back(first + row, scene.model().skins[skin].joints[joint], std::min(weight, 1.0));
        });
      } else {
        // A mesh that nothing moves follows its own node, which stays.
        for (int row = first; row < vertex_count; ++row)
          weights.emplace_back(row, moved_by[part.node] < 0 ? part.node : moved_by[part.node], 1);
      }
      const auto own = std::span(weights).subspan(before);
      for (const auto& weight : own) weighted.insert(weight.col());
      if (std::ranges::any_of(own, [&](const auto& weight) { return weight.col() != own[0].col(); })) continue;
      for (const auto& weight : own) rig.pins.prop_vertices.push_back(weight.row());
    }
    const bool has_mesh = std::ranges::any_of(listed, [&](int node) { return weighted.contains(node); });
    for (int node = 0; node < std::ssize(moved_by); ++node) {
      const int parent = scene.parent(node);
      const bool is_end = !has_mesh || (weighted.contains(parent) && scene.model().nodes[parent].children.size() == 1);
      if (weighted.contains(node) || (listed.contains(node) && is_end)) rig.nodes.push_back(node);
    }
    describe_joints(listed, rig);
    for (auto& weight : weights)
      weight = {weight.row(), static_cast<int>(std::ranges::lower_bound(rig.nodes, weight.col()) - rig.nodes.begin()),
                weight.value()};
    rig.pins.skin.resize(vertex_count, std::ssize(rig.nodes));
    rig.pins.skin.setFromTriplets(weights.begin(), weights.end());
    check_pins(rig.pins);
    return rig;
  }

  void describe_joints(const std::set<int>& listed, Rig& rig) const {
    const std::vector<int>& order = scene.order();
    std::vector<int> rows(order.size(), -1), nearest = rows, numbers = rows;
    std::vector<bool> is_kept(order.size());
    for (int row = 0; const int node : rig.nodes) rows[node] = row++;
    for (auto node = order.rbegin(); node != order.rend(); ++node) {
      is_kept[*node] = is_kept[*node] || rows[*node] >= 0 || listed.contains(*node);
      if (is_kept[*node] && scene.parent(*node) >= 0) is_kept[scene.parent(*node)] = true;
    }
    Pins& pins = rig.pins;
    pins.rest.resize(std::ssize(rig.nodes), 3);
    pins.parents.resize(rig.nodes.size());
    pins.names.resize(rig.nodes.size());
    for (const int node : order) {
      const tinygltf::Node& own = scene.model().nodes[node];
      const int parent = scene.parent(node), above = parent < 0 ? -1 : nearest[parent], row = rows[node];
      nearest[node] = row < 0 ? above : row;
      if (!is_kept[node]) continue;
      numbers[node] = static_cast<int>(pins.nodes.size());
      Pins::Node& kept = pins.nodes.emplace_back(Pins::Node{own.name, parent < 0 ? -1 : numbers[parent], row, {}});
      Eigen::Matrix4d::Map(kept.matrix.data()) = io::local_transform(own).matrix();
      if (row < 0) continue;
      pins.rest.row(row) = scene.world_transforms()[node].translation();
      pins.parents[row] = above;
      pins.names[row] = own.name;
    }
  }

  [[nodiscard]] PinMotion sample_joints(const Rig& rig, const io::Clip& clip, int frames) const {
    if (rig.nodes.empty()) fail("it has no skin, so its clips move no bones; vbc fit follows any clip");
    check_frame_count(frames);
    const Phase phase("playing the clip");
    PinMotion motion{rig.pins, {}};
    const Eigen::Index count = rig.pins.rest.rows();
    for (int frame = 0; frame < frames; ++frame) {
      phase.reach(frame, frames);
      const GltfScene::Transforms worlds = scene.world_transforms(clip.nodes_at(clip.time_of(frame, frames)));
      PinTargets& targets =
          motion.frames.emplace_back(PinTargets{Points(count, 3), Points(count, 3), {}, Points(count, 9)});
      std::vector<Eigen::Matrix3d> rotations;
      for (Eigen::Index joint = 0; const int node : rig.nodes) {
        Eigen::Matrix3d map = worlds[node].linear() * scene.world_transforms()[node].linear().inverse();
        if (!map.allFinite()) map.setIdentity();
        rotations.push_back(best_rotation(map, 3));
        targets.positions.row(joint) = worlds[node].translation();
        targets.maps.row(joint++) = map.reshaped<Eigen::RowMajor>();
      }
      for (Eigen::Index joint = 0; const int parent : rig.pins.parents) {
        const Eigen::AngleAxisd turn(parent < 0 ? rotations[joint] : rotations[parent].transpose() * rotations[joint]);
        // No turn at all would leave a root's open.
        targets.turns.row(joint++) = std::max(turn.angle() / kDegree, 1e-6) * turn.axis();
      }
    }
    return motion;
  }

  GltfScene scene;
  json animations;
};

template <class Work>
auto with_rig(const Asset& mesh, const Work& work) {
  if (!mesh.file().is_gltf()) fail(mesh.path(), ": it has no clips; only glTF files have any");
  return about_file(mesh.path(),
                    [&] { return io::with_json_errors([&] { return work(RiggedFile(mesh.file().source())); }); });
}

}  // namespace

Pins own_skeleton(const Asset& mesh) {
  if (!mesh.file().is_gltf()) return {};
  return with_rig(mesh, [](const RiggedFile& file) { return file.rig().pins; });
}

Pins read_skeleton(const Path& path) {
  return about_file(path, [&] {
    if (!names_gltf(path)) return io::parse_pin_table(read_bytes(path), false).pins;
    const std::string content = extension_of(path) == ".gltf" ? io::decode_text(read_bytes(path)) : read_bytes(path);
    Pins joints = io::with_json_errors([&] { return RiggedFile({content, path.parent_path()}).rig().pins; });
    if (joints.rest.rows() == 0) fail("it has no skin, and so no skeleton");
    joints.skin = Weights();
    joints.prop_vertices.clear();
    return joints;
  });
}

std::vector<ClipInfo> list_clips(const Asset& mesh) {
  if (!mesh.file().is_gltf()) return {};
  return with_rig(mesh, [](const RiggedFile& file) {
    std::vector<ClipInfo> clips;
    for (const json& animation : file.animations)
      clips.push_back({file.name_of(clips.size()), io::Clip(file.scene, animation).seconds()});
    return clips;
  });
}

Sequence clip_sequence(const Asset& mesh, const std::string& name, int frames) {
  return with_rig(mesh, [&](const RiggedFile& /*checked*/) {
    check_frame_count(frames);
    const auto file = std::make_shared<const RiggedFile>(mesh.file().source());
    return Sequence(frames, [file, clip = std::make_shared<const io::Clip>(file->find(name)), frames](int frame) {
      const GltfScene::Nodes nodes = clip->nodes_at(clip->time_of(frame, frames));
      const GltfScene::Transforms worlds = file->scene.world_transforms(nodes);
      std::vector<Vec3> vertices;
      for (const GltfScene::Part& part : file->scene.parts()) {
        if (!part.shares_vertices)
          std::ranges::copy(file->scene.positions(part, nodes, worlds), std::back_inserter(vertices));
      }
      return to_points(vertices);
    });
  });
}

std::vector<Points> sample_clip(const Asset& mesh, const std::string& name, int frames) {
  const Sequence sequence = clip_sequence(mesh, name, frames);
  const Phase phase("playing the clip");
  std::vector<Points> played;
  for (int frame = 0; frame < frames; ++frame) {
    phase.reach(frame, frames);
    played.push_back(about_file(mesh.path(), [&] { return sequence.at(frame); }));
  }
  return played;
}

PinMotion sample_clip_joints(const Asset& mesh, const std::string& name, int frames) {
  return with_rig(mesh,
                  [&](const RiggedFile& file) { return file.sample_joints(file.rig(), file.find(name), frames); });
}

std::vector<std::pair<ClipInfo, std::vector<PinTargets>>> io::sample_all_clips(const Asset& mesh, double fps,
                                                                               int most_frames) {
  return with_rig(mesh, [&](const RiggedFile& file) {
    const RiggedFile::Rig rig = file.rig();
    std::vector<std::pair<ClipInfo, std::vector<PinTargets>>> clips;
    for (const json& animation : file.animations) {
      const Clip clip(file.scene, animation);
      const double seconds = clip.seconds() - clip.time_of(0, 2);
      const auto frames = static_cast<int>(std::clamp(fps * seconds + 1.5, 2.0, 1.0 * most_frames));
      clips.emplace_back(ClipInfo{file.name_of(clips.size()), seconds}, file.sample_joints(rig, clip, frames).frames);
    }
    return clips;
  });
}

}  // namespace vbc
