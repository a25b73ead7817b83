#include "animate/skin/skin_file.hpp"

#include "base/bytes/json.hpp"
#include "formats/gltf/gltf_move.hpp"
#include "pose/bones/skeleton.hpp"

namespace vbc::animate {
namespace {

using io::GltfBuilder;
using nlohmann::json;

void add_weights(io::GltfMover& mover, const io::GltfMover::Group& group, const NewSkin& skin) {
  std::vector<uint16_t> bones;
  std::vector<float> weights;
  for (const SkinWeights& own : std::span(skin.weights).subspan(group.part->first_vertex, group.part->vertex_count)) {
    bones.insert(bones.end(), own.bones.begin(), own.bones.end());
    // Whole steps sum to exactly one. Far from the origin, the least excess would move a vertex visibly.
    constexpr float kSteps = 1 << 20;
    Eigen::Array4f steps(own.weights.data());
    steps = (steps * kSteps / steps.sum()).round();
    int largest = 0;
    steps.maxCoeff(&largest);
    steps[largest] += kSteps - steps.sum();
    for (const float count : steps) weights.push_back(count / kSteps);
  }
  const json added{{"JOINTS_0", mover.builder().add_joints(bones)},
                   {"WEIGHTS_0", mover.builder().add_floats(weights, 4, GltfBuilder::Use::vertices)}};
  for (const size_t index : group.primitives) {
    json& attributes = mover.primitive(group, index)["attributes"];
    for (int set = 1; attributes.erase(text("JOINTS_", set)) > 0; ++set) attributes.erase(text("WEIGHTS_", set));
    attributes.update(added);
  }
}

json make_clip(const NewSkin& skin, const Vec3& origin, const json& joint_nodes, GltfBuilder& builder) {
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
          {{"sampler", clip["samplers"].size()}, {"target", {{"node", joint_nodes[joint]}, {"path", path}}}});
      clip["samplers"].push_back({{"input", times}, {"output", builder.add_rows(values, GltfBuilder::Use::other)}});
    }
  }
  return clip;
}

/// Joints that no file has arranged stand unturned, under one node at the origin.
std::vector<Pins::Node> plain_nodes(const Pins& joints, const Vec3& origin) {
  std::vector<Pins::Node> nodes;
  const auto add = [&](std::string name, int parent, int joint, const Vec3& shift) {
    Eigen::Matrix4d::Map(nodes.emplace_back(Pins::Node{std::move(name), parent, joint, {}}).matrix.data()) =
        Eigen::Affine3d(Eigen::Translation3d(shift)).matrix();
  };
  add("skeleton", -1, -1, origin);
  const rigid::Skeleton skeleton(to_vectors(joints.rest), joints.parents);
  std::vector<int> numbers(skeleton.count());
  // They keep their own order, unless a child comes before its parent.
  std::vector<int> order = skeleton.order;
  if (std::ranges::all_of(order, [&](int joint) { return skeleton.parents[joint] < joint; })) std::ranges::sort(order);
  for (const int joint : order) {
    const int parent = skeleton.parents[joint];
    numbers[joint] = static_cast<int>(nodes.size());
    add(joints.names.empty() || joints.names[joint].empty() ? text("bone ", joint) : joints.names[joint],
        parent < 0 ? 0 : numbers[parent], joint,
        skeleton.joints[joint] - (parent < 0 ? origin : skeleton.joints[parent]));
  }
  return nodes;
}

/// Adds the joints' nodes to every scene, and returns their skin. Importers bind by names, so no old node keeps one of
/// theirs.
json add_skeleton(const Pins& joints, const Vec3& origin, GltfBuilder& builder) {
  json &document = builder.document(), &nodes = document["nodes"], skin, tops;
  const std::vector<Pins::Node> added = joints.nodes.empty() ? plain_nodes(joints, origin) : joints.nodes;
  std::set<std::string> names;
  for (const Pins::Node& node : added) names.insert(node.name);
  for (json& node : nodes) {
    if (names.contains(node.value("name", ""))) node.erase("name");
  }
  const size_t first = nodes.size();
  std::vector<Eigen::Affine3d> worlds, inverse_binds(joints.rest.rows());
  for (const auto& [name, parent, joint, matrix] : added) {
    if (parent >= std::ssize(worlds) || joint >= joints.rest.rows()) fail("the skeleton's nodes are out of order");
    (parent < 0 ? tops : nodes[first + parent]["children"]).push_back(nodes.size());
    const Eigen::Affine3d local(Eigen::Matrix4d(matrix.data()));
    worlds.push_back(parent < 0 ? local : worlds[parent] * local);
    if (joint >= 0) {
      skin["joints"][joint] = nodes.size();
      inverse_binds[joint] = worlds.back().inverse() * Eigen::Translation3d(origin);
      if (!inverse_binds[joint].matrix().allFinite()) fail("the joint ", quote(name), " is scaled to nothing");
    }
    io::set_transform(local, nodes.emplace_back(json{{"name", name}}));
  }
  // A skin's joints need one common ancestor.
  if (tops.size() > 1) nodes.push_back({{"children", tops}});
  skin["skeleton"] = tops.size() > 1 ? json(nodes.size() - 1) : tops[0];
  for (json& scene : document["scenes"]) scene["nodes"].push_back(skin["skeleton"]);
  skin["inverseBindMatrices"] = builder.add_matrices(inverse_binds);
  return skin;
}

/// A skinned mesh is placed by its joints alone, so it gets a node of its own at the top of each scene that had it.
void lift_meshes(const io::GltfScene& scene, json& document) {
  std::vector<std::vector<size_t>> scenes(scene.order().size());
  for (size_t index = 0; const tinygltf::Scene& own : scene.model().scenes) {
    for (const int node : own.nodes) scenes[node].push_back(index);
    ++index;
  }
  json& nodes = document["nodes"];
  std::vector<bool> has_vertices(scenes.size());
  for (const io::GltfScene::Part& part : scene.parts())
    has_vertices[part.node] = has_vertices[part.node] || part.vertex_count > 0;
  for (const int node : scene.order()) {
    for (const int child : scene.model().nodes[node].children) {
      if (child >= 0 && child < std::ssize(scenes)) scenes[child] = scenes[node];
    }
  }
  std::vector<int> in_order;
  for (const io::GltfScene::Part& part : scene.parts()) {
    if (has_vertices[part.node] && (in_order.empty() || in_order.back() != part.node)) in_order.push_back(part.node);
  }
  for (const int node : in_order) {
    json &old = nodes[node], own{{"skin", 0}};
    if (scenes[node].empty()) {  // a lower level of detail, which is named by its number
      for (const char* key : {"matrix", "translation", "rotation", "scale"}) old.erase(key);
      old.update(own);
      continue;
    }
    for (const char* key : {"mesh", "weights", "name", "extras"}) {
      if (old.contains(key)) own[key] = old[key];
      old.erase(key);
    }
    if (old.contains("/extensions/MSFT_lod"_json_pointer)) {
      own["extensions"]["MSFT_lod"] = old["extensions"]["MSFT_lod"];
      old["extensions"].erase("MSFT_lod");
    }
    for (const size_t index : scenes[node]) document["scenes"][index]["nodes"].push_back(nodes.size());
    nodes.push_back(std::move(own));
  }
}

}  // namespace

SkinnedMesh write_skinned(const io::MeshFile& mesh, const io::Move& move, const NewSkin& skin) {
  return io::with_json_errors([&] {
    io::GltfMover mover(mesh.source(), move.output);
    const Vec3 origin = io::node_origin(move.vertices);
    mover.apply(move, origin);
    json& document = mover.builder().document();
    const bool drops_rig = document.erase("skins") + document.erase("animations") > 0;
    for (json& node : document["nodes"]) node.erase("skin");
    for (const io::GltfMover::Group& group : mover.groups()) add_weights(mover, group, skin);
    lift_meshes(mover.scene(), document);
    const json own = add_skeleton(skin.joints, origin, mover.builder());
    document["skins"].push_back(own);
    if (!skin.motions.empty())
      document["animations"].push_back(make_clip(skin, origin, own["joints"], mover.builder()));
    return SkinnedMesh{.glb = mover.finish(), .drops_rig = drops_rig};
  });
}

}  // namespace vbc::animate
