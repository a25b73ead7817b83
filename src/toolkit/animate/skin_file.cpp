#include "animate/skin_file.hpp"

#include "base/bytes/json.hpp"
#include "formats/gltf/gltf_move.hpp"

namespace vbc::animate {
namespace {

using io::GltfBuilder;
using nlohmann::json;

json listed(const Vec3& vector) { return {vector.x(), vector.y(), vector.z()}; }

void add_weights(io::GltfMover& mover, const io::GltfMover::Group& group, const NewSkin& skin) {
  std::vector<uint16_t> bones;
  std::vector<float> weights;
  for (const SkinWeights& own : std::span(skin.weights).subspan(group.part->first_vertex, group.part->vertex_count)) {
    bones.insert(bones.end(), own.bones.begin(), own.bones.end());
    for (const float weight : own.weights) weights.push_back(weight / Eigen::Vector4f(own.weights.data()).sum());
  }
  const json added{{"JOINTS_0", mover.builder().add_joints(bones)},
                   {"WEIGHTS_0", mover.builder().add_floats(weights, 4, GltfBuilder::Use::vertices)}};
  for (const size_t index : group.primitives) {
    json& attributes = mover.primitive(group, index)["attributes"];
    for (int set = 1; attributes.erase(text("JOINTS_", set)) > 0; ++set) attributes.erase(text("WEIGHTS_", set));
    attributes.update(added);
  }
}

json make_clip(const NewSkin& skin, const Vec3& origin, size_t first_node, GltfBuilder& builder) {
  const auto frames = static_cast<Eigen::Index>(skin.motions[0].size());
  const size_t times = builder.add_rows(
      Eigen::VectorXd::LinSpaced(frames, 0, static_cast<double>(frames - 1) / skin.fps), GltfBuilder::Use::other);
  json clip{{"name", "cage"}};
  for (Eigen::Index joint = 0; joint < skin.joints.rest.rows(); ++joint) {
    std::map<std::string, Points> keys{
        {"translation", Points(frames, 3)}, {"rotation", Points(frames, 4)}, {"scale", Points(frames, 3)}};
    Eigen::Quaterniond turn = Eigen::Quaterniond::Identity();
    for (Eigen::Index frame = 0; const Eigen::Affine3d& motion : skin.motions[joint]) {
      const double scale = motion.linear().col(0).norm();
      const Eigen::Quaterniond next = Eigen::Quaterniond(Eigen::Matrix3d(motion.linear() / scale)).normalized();
      turn.coeffs() = std::copysign(1.0, next.dot(turn)) * next.coeffs();
      keys["translation"].row(frame) = motion * Vec3(skin.joints.rest.row(joint)) - origin;
      keys["rotation"].row(frame) = turn.coeffs();
      keys["scale"].row(frame++).setConstant(scale);
    }
    for (const auto& [path, values] : keys) {
      clip["channels"].push_back(
          {{"sampler", clip["samplers"].size()}, {"target", {{"node", first_node + joint}, {"path", path}}}});
      clip["samplers"].push_back({{"input", times}, {"output", builder.add_rows(values, GltfBuilder::Use::other)}});
    }
  }
  return clip;
}

}  // namespace

SkinnedMesh write_skinned(const io::MeshFile& mesh, const io::Move& move, const NewSkin& skin) {
  return io::with_json_errors([&] {
    io::GltfMover mover(mesh.source(), move.output);
    const Vec3 origin = io::node_origin(move.vertices);
    mover.apply(move, origin);
    GltfBuilder& builder = mover.builder();
    json &document = builder.document(), &nodes = document["nodes"],
         &roots = document["scenes"][document.value("scene", 0)]["nodes"];
    SkinnedMesh result{.glb = {}, .drops_rig = document.erase("skins") + document.erase("animations") > 0};
    for (json& node : nodes) node.erase("skin");
    // A skinned mesh is placed by its joints alone, so it gets a node of its own at the top.
    for (const io::GltfMover::Group& group : mover.groups()) {
      add_weights(mover, group, skin);
      json &old = nodes[group.part->node], own{{"skin", 0}};
      if (!old.contains("mesh") || group.part->is_lower_detail) continue;
      for (const char* key : {"mesh", "weights", "name"}) {
        if (old.contains(key)) own[key] = old[key];
        old.erase(key);
      }
      if (group.part->to_world.linear().determinant() < 0)
        own["scale"] = {-1, 1, 1};  // it still says which way the faces wind
      roots.push_back(nodes.size());
      nodes.push_back(std::move(own));
    }

    const size_t top = nodes.size();
    roots.push_back(top);
    nodes.push_back({{"name", "skeleton"}, {"translation", listed(origin)}});
    const auto& [rest, parents, names] = skin.joints;
    std::vector<Eigen::Affine3d> inverse_binds;
    json own{{"skeleton", top}};
    for (Eigen::Index joint = 0; joint < rest.rows(); ++joint) {
      const Vec3 place = rest.row(joint), parent = parents[joint] < 0 ? origin : Vec3(rest.row(parents[joint]));
      own["joints"].push_back(nodes.size());
      nodes.push_back({{"name", names.empty() || names[joint].empty() ? text("bone ", joint) : names[joint]},
                       {"translation", listed(place - parent)}});
      inverse_binds.emplace_back(Eigen::Translation3d(origin - place));
    }
    for (size_t joint = 0; joint < parents.size(); ++joint)
      nodes[top + 1 + parents[joint]]["children"].push_back(top + 1 + joint);
    own["inverseBindMatrices"] = builder.add_matrices(inverse_binds);
    document["skins"].push_back(std::move(own));
    if (!skin.motions.empty()) document["animations"].push_back(make_clip(skin, origin, top + 1, builder));
    mover.release_rest();
    result.glb = builder.to_glb();
    return result;
  });
}

}  // namespace vbc::animate
