#include "formats/gltf/gltf_scene.hpp"

#include <limits>

#include "base/bytes/binary.hpp"
#include "base/bytes/json.hpp"
#include "base/bytes/text.hpp"
#include "base/geometry/rotation.hpp"
#include "formats/gltf/gltf_unpack.hpp"
#include "formats/gltf/rig/clip.hpp"

namespace vbc::io {
namespace {

template <class Item>
const Item& item(const std::vector<Item>& items, int index, const char* what) {
  if (index < 0 || static_cast<size_t>(index) >= items.size())
    fail("it refers to ", what, " ", index, ", but has ", items.size());
  return items[index];
}

std::vector<int> lower_details_of(const tinygltf::Node& node) {
  std::vector<int> nodes;
  const auto found = node.extensions.find("MSFT_lod");
  if (found == node.extensions.end() || !found->second.Has("ids")) return nodes;
  const tinygltf::Value& ids = found->second.Get("ids");
  for (int at = 0; at < static_cast<int>(ids.ArrayLen()); ++at)
    nodes.push_back(ids.Get(at).IsNumber() ? ids.Get(at).GetNumberAsInt() : -1);
  return nodes;
}

/// Reads the description with the source's binary chunk and folder.
tinygltf::Model load_model(const Source& source, const nlohmann::json& document) {
  if (source.content.size() > std::numeric_limits<int32_t>::max()) fail("it is larger than 2 GB");
  tinygltf::Model model;
  std::string description = document.dump(), error, warning;
  tinygltf::TinyGLTF loader;
  bool loaded = false;
  if (source.content.starts_with("glTF")) {
    description.resize((description.size() + 3) / 4 * 4, ' ');
    const std::string_view chunks = source.content.substr(20 + gltf_json(source.content).size());
    if (!chunks.empty() && (chunks.size() < 8 || load<uint32_t>(chunks.data()) > chunks.size() - 8))
      fail("the file is cut short in its binary chunk");
    std::string glb = "glTF";
    for (const size_t field : {size_t{2}, 20 + description.size() + chunks.size(), description.size()})
      append_binary(glb, static_cast<uint32_t>(field));
    glb.append("JSON").append(description).append(chunks);
    loaded = loader.LoadBinaryFromMemory(&model, &error, &warning, reinterpret_cast<const unsigned char*>(glb.data()),
                                         static_cast<unsigned>(glb.size()), text(source.folder));
  } else {
    loaded = loader.LoadASCIIFromString(&model, &error, &warning, description.data(),
                                        static_cast<unsigned>(description.size()), text(source.folder));
  }
  if (!loaded) fail("this is not a valid glTF file: ", error.substr(0, std::min<size_t>(error.find('\n'), 200)));
  return model;
}

/// All of the document that geometry needs. tinygltf would otherwise load its images, and refuse it if one is missing.
tinygltf::Model load_geometry(const Source& source) {
  const nlohmann::json document = parse_json(gltf_json(source.content));
  if (!document.is_object()) fail("this is not a glTF file");
  if (is_packed(document)) return load_geometry({unpack_gltf(source).to_glb()});
  nlohmann::json kept = nlohmann::json::object();
  for (const char* key :
       {"asset", "scene", "scenes", "nodes", "skins", "meshes", "accessors", "bufferViews", "buffers"}) {
    if (document.contains(key)) kept[key] = document[key];
  }
  return load_model(source, kept);
}

}  // namespace

Eigen::Affine3d local_transform(const tinygltf::Node& node) {
  Eigen::Affine3d transform = Eigen::Affine3d::Identity();
  if (node.matrix.size() == 16) return Eigen::Affine3d(Eigen::Matrix4d(node.matrix.data()));
  if (node.translation.size() == 3) transform.translate(Vec3(node.translation.data()));
  if (node.rotation.size() == 4) transform.rotate(Eigen::Quaterniond(node.rotation.data()).normalized());
  if (node.scale.size() == 3) transform.scale(Vec3(node.scale.data()));
  return transform;
}

void set_transform(const Eigen::Affine3d& transform, nlohmann::json& node) {
  Vec3 scale = transform.linear().colwise().norm();
  if (transform.linear().determinant() < 0) scale.x() *= -1;
  const Eigen::Quaterniond turn(best_rotation(transform.linear() * scale.cwiseSign().asDiagonal(), 3));
  const auto listed = [](const auto& values) { return std::vector<double>(values.begin(), values.end()); };
  node.erase("matrix");
  node["translation"] = listed(Vec3(transform.translation()));
  node["rotation"] = listed(Eigen::Vector4d(turn.normalized().coeffs().cwiseMin(1).cwiseMax(-1)));
  node["scale"] = listed(scale);
}

GltfScene::Transforms checked_inverse_binds(const GltfScene& scene, int skin) {
  GltfScene::Transforms matrices = scene.inverse_binds(skin);
  for (size_t joint = 0; joint < matrices.size(); ++joint) {
    const Eigen::Matrix3d linear = matrices[joint].linear();
    if (!matrices[joint].matrix().allFinite() || !(std::abs(linear.determinant()) > 1e-12 * std::pow(linear.norm(), 3)))
      fail(scene.name_of(scene.model().skins[skin].joints[joint]), " has a singular bind matrix");
  }
  return matrices;
}

NumberType number_type(int component_type) {
  switch (component_type) {
    case TINYGLTF_COMPONENT_TYPE_BYTE:
      return {'i', 1};
    case TINYGLTF_COMPONENT_TYPE_UNSIGNED_BYTE:
      return {'u', 1};
    case TINYGLTF_COMPONENT_TYPE_SHORT:
      return {'i', 2};
    case TINYGLTF_COMPONENT_TYPE_UNSIGNED_SHORT:
      return {'u', 2};
    case TINYGLTF_COMPONENT_TYPE_UNSIGNED_INT:
      return {'u', 4};
    case TINYGLTF_COMPONENT_TYPE_FLOAT:
      return {'f', 4};
    default:
      fail("an accessor has the unknown component type ", component_type);
  }
}

std::vector<std::string> load_buffers(const Source& source, const nlohmann::json& buffers) {
  std::vector<std::string> contents;
  for (const tinygltf::Buffer& buffer :
       load_model(source, {{"asset", {{"version", "2.0"}}}, {"buffers", buffers}}).buffers)
    contents.emplace_back(bytes_of(buffer.data.data(), buffer.data.size()));
  return contents;
}

std::string_view gltf_json(std::string_view content) {
  if (!content.starts_with("glTF")) return content;
  if (content.size() < 20 || load<uint32_t>(content.data() + 8) > content.size() ||
      load<uint32_t>(content.data() + 12) > content.size() - 20) {
    fail("the file is cut short: its header claims more than its ", content.size(), " bytes");
  }
  return content.substr(20, load<uint32_t>(content.data() + 12));
}

GltfScene::GltfScene(const Source& source) : model_(load_geometry(source)) {
  if (model_.scenes.empty()) fail("it has no scene");

  parents_.assign(model_.nodes.size(), -1);
  for (int node = 0; node < std::ssize(parents_); ++node) {
    for (const int child : model_.nodes[node].children) {
      if (child >= 0 && child < std::ssize(parents_)) parents_[child] = node;
    }
  }
  std::vector<std::pair<int, bool>> pending, lower_details;
  for (int node = 0; node < std::ssize(parents_); ++node) {
    for (const int lower : lower_details_of(model_.nodes[node])) {
      if (lower >= 0 && lower < std::ssize(parents_) && parents_[lower] < 0) parents_[lower] = parents_[node];
    }
  }
  sort_nodes();
  worlds_ = world_transforms(model_.nodes);
  const auto push = [](const std::vector<int>& nodes, bool is_aside, auto& list) {
    for (auto node = nodes.rbegin(); node != nodes.rend(); ++node) list.emplace_back(*node, is_aside);
  };
  push(item(model_.scenes, std::max(model_.defaultScene, 0), "scene").nodes, false, pending);
  std::vector<bool> visited(model_.nodes.size());
  for (size_t scene = 0; !pending.empty() || !lower_details.empty() || scene < model_.scenes.size();) {
    if (pending.empty() && lower_details.empty()) {
      push(model_.scenes[scene++].nodes, true, pending);
      continue;
    }
    if (pending.empty()) pending.swap(lower_details);
    const auto [node, is_aside] = pending.back();
    pending.pop_back();
    const tinygltf::Node& own = item(model_.nodes, node, "node");
    if (visited[node] && is_aside) continue;
    if (visited[node]) fail(name_of(node), " is in its scene twice");
    visited[node] = true;
    if (own.mesh >= 0) add_parts(node, is_aside);
    push(own.children, is_aside, pending);
    push(lower_details_of(own), true, lower_details);
  }
}

std::string GltfScene::name_of(int node) const {
  const bool is_joint = std::ranges::any_of(
      model_.skins, [&](const tinygltf::Skin& skin) { return std::ranges::count(skin.joints, node) > 0; });
  return text(is_joint ? "joint " : "node ",
              model_.nodes[node].name.empty() ? text(node) : quote(model_.nodes[node].name));
}

void GltfScene::sort_nodes() {
  constexpr int kDeepestNesting = 10'000;
  std::vector<int> depths(parents_.size()), line;
  for (int first = 0; first < std::ssize(parents_); ++first) {
    for (int node = first; node >= 0 && depths[node] == 0; node = parents_[node]) {
      if (line.size() > parents_.size()) fail(name_of(node), " is its own ancestor, in a cycle of parents");
      line.push_back(node);
    }
    for (; !line.empty(); line.pop_back()) {
      const int node = order_.emplace_back(line.back());
      depths[node] = 1 + (parents_[node] < 0 ? 0 : depths[parents_[node]]);
      if (depths[node] > kDeepestNesting) fail("its nodes are nested past the limit of ", kDeepestNesting);
    }
  }
}

GltfScene::Transforms GltfScene::world_transforms(const Nodes& nodes) const {
  Transforms worlds(nodes.size());
  for (const int node : order_)
    worlds[node] =
        parents_[node] < 0 ? local_transform(nodes[node]) : worlds[parents_[node]] * local_transform(nodes[node]);
  return worlds;
}

bool GltfScene::reveal(const nlohmann::json& animations) {
  std::map<size_t, Vec3> shown;
  for (size_t node = 0; node < model_.nodes.size(); ++node) {
    const std::vector<double>& scale = model_.nodes[node].scale;
    if (scale.size() == 3 && Vec3(scale.data()).cwiseAbs().minCoeff() < 1e-7) shown[node].setZero();
  }
  if (shown.empty()) return false;
  for (const nlohmann::json& animation : animations) {
    for (const nlohmann::json& channel : animation.at("channels")) {
      const ChannelTarget target(channel);
      if (target.path != "scale" || !shown.contains(target.node)) continue;
      const nlohmann::json& sampler = animation.at("samplers").at(whole_number(channel.at("sampler")));
      const Points keys = accessor(static_cast<int>(whole_number(sampler.at("output"))));
      const int stride = sampler.value("interpolation", "") == "CUBICSPLINE" ? 3 : 1;
      for (Eigen::Index row = stride / 2; row < keys.rows() && keys.cols() == 3; row += stride) {
        if (std::abs(keys.row(row).prod()) > std::abs(shown[target.node].prod())) shown[target.node] = keys.row(row);
      }
    }
  }
  for (const auto& [node, scale] : shown)
    Vec3::Map(model_.nodes[node].scale.data()) = std::abs(scale.prod()) > 1e-21 ? scale : Vec3::Ones();
  worlds_ = world_transforms(model_.nodes);
  return true;
}

void GltfScene::for_each_weight(const Part& part,
                                const std::function<void(Eigen::Index, size_t, double)>& visit) const {
  const size_t joint_count = item(model_.skins, skin_of(part), "skin").joints.size();
  for (int set = 0; part.primitive->attributes.contains(text("JOINTS_", set)); ++set) {
    const Points indices = attribute(part, text("JOINTS_", set).c_str(), 4),
                 weights = attribute(part, text("WEIGHTS_", set).c_str(), 4);
    for (Eigen::Index row = 0; row < weights.rows(); ++row) {
      for (int k = 0; k < 4; ++k) {
        if (weights(row, k) == 0) continue;
        if (!(indices(row, k) >= 0 && indices(row, k) < static_cast<double>(joint_count)))
          fail("a vertex has the joint ", indices(row, k), ", but its skin has ", joint_count);
        visit(row, static_cast<size_t>(indices(row, k)), weights(row, k));
      }
    }
  }
}

GltfScene::Transforms GltfScene::inverse_binds(int skin_index) const {
  const tinygltf::Skin& skin = item(model_.skins, skin_index, "skin");
  const Points stored = skin.inverseBindMatrices >= 0 ? accessor(skin.inverseBindMatrices) : Points();
  if (skin.inverseBindMatrices >= 0 && (stored.rows() < std::ssize(skin.joints) || stored.cols() != 16))
    fail("skin ", skin_index, " lacks an inverse bind matrix for each joint");
  Transforms matrices(skin.joints.size(), Eigen::Affine3d::Identity());
  for (Eigen::Index joint = 0; joint < std::ssize(skin.joints); ++joint) {
    (void)item(model_.nodes, skin.joints[joint], "the joint at node");
    if (stored.rows() > 0) matrices[joint].affine() = Eigen::Matrix4d::Map(stored.row(joint).data()).topRows<3>();
  }
  return matrices;
}

int GltfScene::skin_of(const Part& part) const {
  return part.primitive->attributes.contains("JOINTS_0") ? model_.nodes[part.node].skin : -1;
}

std::vector<double> GltfScene::morph_weights(const Part& part, const Nodes& nodes) const {
  std::vector<double> weights =
      nodes[part.node].weights.empty() ? model_.meshes[nodes[part.node].mesh].weights : nodes[part.node].weights;
  weights.resize(part.primitive->targets.size());
  return weights;
}

std::vector<Vec3> GltfScene::positions(const Part& part, const Nodes& nodes, const Transforms& worlds) const {
  Points local = attribute(part, "POSITION").leftCols(3);
  for (size_t target = 0; const double weight : morph_weights(part, nodes)) {
    const std::map<std::string, int>& own = part.primitive->targets[target++];
    if (weight == 0 || !own.contains("POSITION")) continue;
    const Points deltas = accessor(own.at("POSITION"));
    if (deltas.rows() != local.rows() || deltas.cols() != 3) fail("a morph target's POSITION has the wrong shape");
    local += weight * deltas;
  }
  const Transforms to_world = transforms(part, worlds);
  std::vector<Vec3> points = to_vectors(local);
  for (size_t row = 0; row < points.size(); ++row) points[row] = to_world[to_world.size() == 1 ? 0 : row] * points[row];
  return points;
}

GltfScene::Transforms GltfScene::transforms(const Part& part, const Transforms& worlds) const {
  return transforms(part, worlds, skin_of(part) < 0 ? Transforms() : inverse_binds(skin_of(part)));
}

GltfScene::Transforms GltfScene::transforms(const Part& part, const Transforms& worlds,
                                            const Transforms& inverse_binds) const {
  // The specification places a skinned mesh by its joints alone.
  if (skin_of(part) < 0) return {model_.nodes[part.node].skin < 0 ? worlds[part.node] : Eigen::Affine3d::Identity()};
  std::vector<Eigen::Matrix4d> joints;
  for (const int node : model_.skins[skin_of(part)].joints)
    joints.emplace_back((worlds[node] * inverse_binds[joints.size()]).matrix());

  std::vector<Eigen::Affine3d> blends(part.vertex_count, Eigen::Affine3d(Eigen::Matrix4d::Zero()));
  for_each_weight(
      part, [&](Eigen::Index row, size_t joint, double weight) { blends[row].matrix() += weight * joints[joint]; });
  // The corner of each matrix is now the sum of its weights, which rounding keeps from being one.
  for (Eigen::Affine3d& blend : blends)
    blend = blend(3, 3) > 0 ? Eigen::Affine3d(blend.matrix() / blend(3, 3)) : Eigen::Affine3d::Identity();
  return blends;
}

void GltfScene::add_parts(int node_index, bool is_aside) {
  Eigen::Affine3d to_world = worlds_[node_index];
  if (const int skin = model_.nodes[node_index].skin; skin >= 0) {
    const Transforms binds = inverse_binds(skin);
    if (!binds.empty()) to_world = worlds_[model_.skins[skin].joints[0]] * binds[0];
  }
  const tinygltf::Mesh& mesh = item(model_.meshes, model_.nodes[node_index].mesh, "mesh");
  std::map<int, size_t> first_vertices;
  for (size_t index = 0; index < mesh.primitives.size(); ++index) {
    const auto positions = mesh.primitives[index].attributes.find("POSITION");
    if (positions == mesh.primitives[index].attributes.end()) continue;
    const size_t count = item(model_.accessors, positions->second, "accessor").count;
    check_vertex_count(count);
    const auto [entry, is_new] = first_vertices.emplace(positions->second, vertex_count_);
    parts_.push_back({node_index, index, &mesh.primitives[index], to_world.linear().determinant() < 0, entry->second,
                      count, !is_new, is_aside});
    if (is_new) check_vertex_count(vertex_count_ += count);
  }
}

Points GltfScene::read_view(int view_index, size_t offset, int component_type, size_t rows, int columns,
                            bool normalized) const {
  const tinygltf::BufferView& view = item(model_.bufferViews, view_index, "buffer view");
  const std::vector<unsigned char>& buffer = item(model_.buffers, view.buffer, "buffer").data;
  const NumberType type = number_type(component_type);
  const size_t row_size = type.size * columns, stride = std::max(view.byteStride, row_size);
  if (view.byteOffset > buffer.size() || view.byteLength > buffer.size() - view.byteOffset ||
      offset > view.byteLength || rows > (view.byteLength - offset + stride - row_size) / stride) {
    fail("the file is cut short: an accessor claims ", rows, " items, which its buffer does not hold");
  }
  const char* bytes = reinterpret_cast<const char*>(buffer.data()) + view.byteOffset + offset;
  Points values(rows, columns);
  for (Eigen::Index index = 0; index < values.size(); ++index) {
    values.data()[index] = type.load(bytes + index / columns * stride + index % columns * type.size);
  }
  if (!normalized || type.kind == 'f') return values;
  return (values / (std::ldexp(1, static_cast<int>(8 * type.size) - (type.kind == 'i' ? 1 : 0)) - 1)).cwiseMax(-1);
}

Points GltfScene::accessor(int index) const {
  const tinygltf::Accessor& accessor = item(model_.accessors, index, "accessor");
  const int columns = std::max(1, tinygltf::GetNumComponentsInType(accessor.type));
  // Without a view it starts from zeros. No data then vouches for its count.
  size_t most_rows = 1 << 16;
  for (const tinygltf::Buffer& buffer : model_.buffers) most_rows += buffer.data.size();
  if (accessor.count > most_rows)
    fail("the file is cut short: an accessor claims ", accessor.count, " items, which its buffers do not hold");
  Points values = accessor.bufferView < 0 ? Points::Zero(static_cast<Eigen::Index>(accessor.count), columns)
                                          : read_view(accessor.bufferView, accessor.byteOffset, accessor.componentType,
                                                      accessor.count, columns, accessor.normalized);
  if (const auto& sparse = accessor.sparse; sparse.isSparse) {
    const Points rows = read_view(sparse.indices.bufferView, sparse.indices.byteOffset, sparse.indices.componentType,
                                  sparse.count, 1, false);
    const Points changed = read_view(sparse.values.bufferView, sparse.values.byteOffset, accessor.componentType,
                                     sparse.count, columns, accessor.normalized);
    for (Eigen::Index at = 0; at < rows.rows(); ++at) {
      if (!(rows(at, 0) >= 0 && rows(at, 0) < static_cast<double>(values.rows())))
        fail("accessor ", index, " has a sparse index out of range");
      values.row(static_cast<Eigen::Index>(rows(at, 0))) = changed.row(at);
    }
  }
  return values;
}

Points GltfScene::attribute(const Part& part, const char* name, int least_columns) const {
  const auto found = part.primitive->attributes.find(name);
  if (found == part.primitive->attributes.end()) return {};
  Points values = accessor(found->second);
  if (static_cast<size_t>(values.rows()) != part.vertex_count || values.cols() < least_columns)
    fail("a primitive's ", name, " has the wrong shape");
  return values;
}

}  // namespace vbc::io
