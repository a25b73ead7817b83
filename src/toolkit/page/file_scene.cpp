// The page saves a glTF file by patching numbers in a copy of it. In that copy, whatever a pose changes has an accessor
// of plain floats to itself.
#include "assets/mesh_file.hpp"
#include "formats/gltf/gltf_appearance.hpp"
#include "formats/gltf/gltf_move.hpp"
#include "formats/gltf/rig/moved_rig.hpp"
#include "page/scene_parts.hpp"
#include "rigs/rigged_files.hpp"

namespace vbc::page {
namespace {

constexpr double kClipRate = 24;

/// For each clip and frame, each joint's position and then its linear map, row by row.
json describe_clips(const Asset& mesh) {
  constexpr int kMostFrames = 240;
  json clips = json::array();
  for (const auto& [info, frames] : io::sample_all_clips(mesh, kClipRate, kMostFrames)) {
    std::vector<float> values;
    for (const PinTargets& frame : frames) {
      for (Eigen::Index joint = 0; joint < frame.positions.rows(); ++joint) {
        values.insert(values.end(), frame.positions.row(joint).begin(), frame.positions.row(joint).end());
        values.insert(values.end(), frame.maps.row(joint).begin(), frame.maps.row(joint).end());
      }
    }
    clips.push_back({{"name", info.name}, {"seconds", info.seconds}, {"frames", encoded(values)}});
  }
  return clips;
}

}  // namespace

json describe_file(const Model& model, const Asset& mesh, const WeightOptions& options, Warnings& warnings) {
  const io::MeshFile& file = mesh.file();
  io::GltfMover mover(file.source(), file.path());
  const Points unmoved =
      Eigen::Matrix3d::Identity().reshaped().transpose().replicate(std::ssize(file.data().vertices), 1);
  const io::Move still{file.data(), file.data().vertices, unmoved, file.path(),
                       [](const Points& points) { return points; }};
  const io::MovedRig rig(mover.scene(), still, mover.builder().document().value("animations", json::array()));
  mover.apply(still);
  io::embed_images(file.source().folder, mover.builder(), warnings);

  json described{{"parts", json::array()}, {"nodes", json::array()}, {"clips", json::array()}};
  for (const io::GltfMover::Group& group : mover.groups()) {
    std::vector<float> to_local;  // for a step in the world
    for (const Eigen::Affine3d& to_world : group.to_world) {
      const Eigen::Matrix3d inverse = to_world.linear().inverse();
      for (const double value : inverse.reshaped())
        to_local.push_back(inverse.allFinite() ? static_cast<float>(value) : 0);
    }
    described["parts"].push_back({{"node", group.part->node},
                                  {"first", group.part->first_vertex},
                                  {"attributes", mover.primitive(group, group.primitives[0])["attributes"]},
                                  {"isSkinned", mover.scene().skin_of(*group.part) >= 0},
                                  {"toLocal", encoded(to_local)}});
  }
  std::vector<Vec3> places;
  for (const int node : mover.scene().order()) {
    if (rig.roles[node] != io::MovedRig::Role::follows) continue;
    places.emplace_back(rig.worlds[node].translation());
    const int parent = mover.scene().parent(node);
    described["nodes"].push_back(
        {{"node", node},
         {"parent", parent},
         {"world", listed(rig.worlds[node].matrix())},
         {"above", listed(parent < 0 ? Eigen::Matrix4d::Identity().eval() : rig.worlds[parent].matrix())}});
  }
  WeightOptions anywhere = options;
  if (anywhere.outside == Outside::error) anywhere.outside = Outside::extend;
  described["nodeWeights"] = encoded_rows(model.weights(to_points(places), anywhere));
  described["glb"] = io::base64(mover.finish());

  if (const Pins skeleton = own_skeleton(mesh); skeleton.rest.rows() > 0) {
    described["clips"] = describe_clips(mesh);
    described["skin"] = encoded_rows(skeleton.skin);
    described["joints"] = listed(skeleton.rest);
    described["parents"] = skeleton.parents;
    described["jointWeights"] = encoded_rows(model.weights(skeleton.rest, anywhere));
  }
  return described;
}

}  // namespace vbc::page
