// Skeletons and clips out of a glTF file.
#include <set>

#include "assets/mesh_file.hpp"
#include "base/bytes/json.hpp"
#include "base/geometry/rotation.hpp"
#include "formats/gltf/gltf_joints.hpp"
#include "rigs/clip.hpp"
#include "vbc/rig.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

using io::GltfScene;
using nlohmann::json;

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

  /// The joints that move some vertex, and the ends of their last bones. A rig's controls and targets are not among
  /// them.
  [[nodiscard]] std::vector<int> deforming_joints() const {
    std::set<int> weighted, others;
    for (const GltfScene::Part& part : scene.parts()) {
      if (scene.skin_of(part) < 0) continue;
      (void)io::checked_inverse_binds(scene, scene.skin_of(part));
      const std::vector<int>& joints = scene.model().skins[scene.skin_of(part)].joints;
      others.insert(joints.begin(), joints.end());
      for (int set = 0; part.primitive->attributes.contains(text("JOINTS_", set)); ++set) {
        const Points indices = scene.attribute(part, text("JOINTS_", set).c_str(), 4),
                     weights = scene.attribute(part, text("WEIGHTS_", set).c_str(), 4);
        for (Eigen::Index at = 0; at < 4 * weights.rows(); ++at) {
          if (weights(at / 4, at % 4) > 0) weighted.insert(joints.at(static_cast<size_t>(indices(at / 4, at % 4))));
        }
      }
    }
    std::erase_if(others, [&](int node) {
      const int parent = scene.parent(node);
      return !weighted.contains(node) &&
             !(weighted.contains(parent) && scene.model().nodes[parent].children.size() == 1);
    });
    return {others.begin(), others.end()};
  }

  [[nodiscard]] Pins skeleton(const std::vector<int>& joints) const {
    Pins pins{Points(joints.size(), 3)};
    for (const int node : joints) {
      int parent = scene.parent(node);
      while (parent >= 0 && !std::ranges::binary_search(joints, parent)) parent = scene.parent(parent);
      pins.rest.row(std::ssize(pins.parents)) = scene.world_transforms()[node].translation();
      pins.parents.push_back(parent < 0 ? -1
                                        : static_cast<int>(std::ranges::lower_bound(joints, parent) - joints.begin()));
      pins.names.push_back(scene.model().nodes[node].name);
    }
    return pins;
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

/// Calls visit(nodes, their world transforms) for each frame.
template <class Visit>
void for_each_frame(const RiggedFile& file, const std::string& name, int frames, const Visit& visit) {
  if (frames < 1) fail("a clip cannot be sampled in ", frames, " frames");
  const Phase phase("playing the clip");
  const io::Clip clip = file.find(name);
  for (int frame = 0; frame < frames; ++frame) {
    phase.reach(frame, frames);
    const GltfScene::Nodes nodes = clip.nodes_at(clip.seconds() * (1.0 * frame / std::max(frames - 1, 1)));
    visit(nodes, file.scene.world_transforms(nodes));
  }
}

}  // namespace

Pins own_skeleton(const Asset& mesh) {
  if (!mesh.file().is_gltf()) return {};
  return with_rig(mesh, [](const RiggedFile& file) { return file.skeleton(file.deforming_joints()); });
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

std::vector<Points> sample_clip(const Asset& mesh, const std::string& name, int frames) {
  return with_rig(mesh, [&](const RiggedFile& file) {
    std::vector<Points> played;
    for_each_frame(file, name, frames, [&](const GltfScene::Nodes& nodes, const GltfScene::Transforms& worlds) {
      std::vector<Vec3> vertices;
      for (const GltfScene::Part& part : file.scene.parts()) {
        if (!part.shares_vertices)
          std::ranges::copy(file.scene.positions(part, nodes, worlds), std::back_inserter(vertices));
      }
      played.push_back(io::to_points(vertices));
    });
    return played;
  });
}

PinMotion sample_clip_joints(const Asset& mesh, const std::string& name, int frames) {
  return with_rig(mesh, [&](const RiggedFile& file) {
    const std::vector<int> joints = file.deforming_joints();
    if (joints.empty()) fail("it has no skin, so its clips move no bones; vbc fit follows any clip");
    PinMotion motion{file.skeleton(joints), {}};
    for_each_frame(file, name, frames, [&](const GltfScene::Nodes& /*nodes*/, const GltfScene::Transforms& worlds) {
      const auto rotation = [&](int joint) -> Eigen::Matrix3d {
        if (joint < 0) return Eigen::Matrix3d::Identity();
        const Eigen::Matrix3d change =
            worlds[joints[joint]].linear() * file.scene.world_transforms()[joints[joint]].linear().inverse();
        return change.allFinite() ? best_rotation(change, 3) : Eigen::Matrix3d::Identity();
      };
      PinTargets& frame = motion.frames.emplace_back(PinTargets{motion.pins.rest, motion.pins.rest});
      for (int joint = 0; joint < std::ssize(joints); ++joint) {
        const Eigen::AngleAxisd turn(rotation(motion.pins.parents[joint]).transpose() * rotation(joint));
        frame.positions.row(joint) = worlds[joints[joint]].translation();
        frame.turns.row(joint) =
            std::max(turn.angle() / kDegree, 1e-6) * turn.axis();  // no turn at all would leave a root's open
      }
    });
    return motion;
  });
}

}  // namespace vbc
