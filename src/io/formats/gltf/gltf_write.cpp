#include <limits>
#include <utility>

#include "base/bytes/binary.hpp"
#include "base/bytes/json.hpp"
#include "formats/encodings.hpp"
#include "formats/formats.hpp"
#include "formats/gltf/gltf.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

// From the glTF specification.
constexpr int kByte = 5120, kShort = 5122, kUnsignedShort = 5123, kFloat = 5126, kUnsignedInt = 5125,
              kVertexBuffer = 34962, kIndexBuffer = 34963;
constexpr int kPoints = 0, kLines = 1, kTriangles = 4;

void pad(std::string& bytes, char filler) { bytes.resize((bytes.size() + 3) / 4 * 4, filler); }

std::string dump(const json& document) { return document.dump(-1, ' ', false, json::error_handler_t::replace); }

}  // namespace

GltfBuilder::GltfBuilder(json document) : document_(std::move(document)) {
  if (!document_.contains("asset")) document_["asset"] = {{"version", "2.0"}, {"generator", "vbc"}};
}

size_t GltfBuilder::add_view(std::string_view bytes) {
  pad(buffer_, '\0');
  document_["bufferViews"].push_back({{"buffer", 0}, {"byteOffset", buffer_.size()}, {"byteLength", bytes.size()}});
  buffer_ += bytes;
  return document_["bufferViews"].size() - 1;
}

size_t GltfBuilder::add_accessor(std::string_view bytes, json accessor, int target) {
  accessor["bufferView"] = add_view(bytes);
  if (target != 0) document_["bufferViews"].back()["target"] = target;
  document_["accessors"].push_back(std::move(accessor));
  return document_["accessors"].size() - 1;
}

size_t GltfBuilder::add_floats(std::span<const float> values, size_t width, Use use) {
  std::vector<float> least(width, std::numeric_limits<float>::max()), most(width, std::numeric_limits<float>::lowest());
  for (size_t index = 0; index < values.size(); ++index) {
    least[index % width] = std::min(least[index % width], values[index]);
    most[index % width] = std::max(most[index % width], values[index]);
  }
  return add_accessor(bytes_of(values.data(), values.size()),
                      {{"componentType", kFloat},
                       {"count", values.size() / width},
                       {"type", width == 1 ? "SCALAR" : text("VEC", width)},
                       {"min", least},
                       {"max", most}},
                      use == Use::vertices ? kVertexBuffer : 0);
}

size_t GltfBuilder::add_vectors(const std::vector<Vec3>& vectors) {
  std::vector<float> values;
  for (const Vec3& vector : vectors) values.insert(values.end(), vector.begin(), vector.end());
  return add_floats(values, 3, Use::vertices);
}

size_t GltfBuilder::add_rows(const Points& rows, Use use) {
  return add_floats(std::vector<float>(rows.data(), rows.data() + rows.size()), rows.cols(), use);
}

size_t GltfBuilder::add_matrices(std::span<const Eigen::Affine3d> matrices) {
  std::vector<float> values;
  for (const Eigen::Affine3d& matrix : matrices) {
    values.insert(values.end(), matrix.data(), matrix.data() + 16);
    values.back() = 1;
  }
  return add_accessor(bytes_of(values.data(), values.size()),
                      {{"componentType", kFloat}, {"count", matrices.size()}, {"type", "MAT4"}}, 0);
}

size_t GltfBuilder::add_joints(std::span<const uint16_t> four_each) {
  return add_accessor(bytes_of(four_each.data(), four_each.size()),
                      {{"componentType", kUnsignedShort}, {"count", four_each.size() / 4}, {"type", "VEC4"}},
                      kVertexBuffer);
}

size_t GltfBuilder::add_deltas(const Points& deltas, double error) {
  // Normalised integers reach from -1 to 1.
  const size_t size = deltas.cwiseAbs().maxCoeff() > 1 || error < 0.5 / INT16_MAX ? 4 : error < 0.5 / INT8_MAX ? 2 : 1;
  const double unit = size == 4 ? 1 : size == 2 ? INT16_MAX : INT8_MAX;
  const size_t stride = size == 4 ? 12 : 4 * size;
  std::vector<int> moving;
  for (int row = 0; row < deltas.rows(); ++row) {
    if (deltas.row(row).cwiseAbs().maxCoeff() > error) moving.push_back(row);
  }
  if (moving.empty()) moving.push_back(0);  // some readers refuse an accessor with no data
  const bool is_sparse = moving.size() * (4 + 3 * size) < deltas.rows() * stride;
  Box bounds;
  if (is_sparse) bounds.extend(Vec3::Zero());
  std::string bytes;
  for (size_t at = 0; at < (is_sparse ? moving.size() : deltas.rows()); ++at) {
    Vec3 delta = deltas.row(is_sparse ? moving[at] : static_cast<int>(at));
    for (double& value : delta) {
      value = size == 4 ? static_cast<float>(value) : std::round(unit * value);
      size == 4   ? append_binary(bytes, static_cast<float>(value))
      : size == 2 ? append_binary(bytes, static_cast<int16_t>(value))
                  : append_binary(bytes, static_cast<int8_t>(value));
    }
    bounds.extend(delta);
    if (!is_sparse) pad(bytes, '\0');
  }
  json accessor{{"componentType", size == 4   ? kFloat
                                  : size == 2 ? kShort
                                              : kByte},
                {"count", deltas.rows()},
                {"type", "VEC3"},
                {"min", std::vector(bounds.min().begin(), bounds.min().end())},
                {"max", std::vector(bounds.max().begin(), bounds.max().end())}};
  for (const char* list : {"extensionsUsed", "extensionsRequired"}) {
    if (size == 4) break;
    accessor["normalized"] = true;
    if (std::ranges::count(document_[list], json("KHR_mesh_quantization")) == 0)
      document_[list].push_back("KHR_mesh_quantization");
  }
  if (!is_sparse) {
    const size_t index = add_accessor(bytes, std::move(accessor), kVertexBuffer);
    document_["bufferViews"].back()["byteStride"] = stride;
    return index;
  }
  accessor["sparse"] = {
      {"count", moving.size()},
      {"indices", {{"bufferView", add_view(bytes_of(moving.data(), moving.size()))}, {"componentType", kUnsignedInt}}},
      {"values", {{"bufferView", add_view(bytes)}}}};
  document_["accessors"].push_back(std::move(accessor));
  return document_["accessors"].size() - 1;
}

void GltfBuilder::release(std::set<size_t> accessors) {
  const auto keep = [&](const json& attributes) {
    for (const json& accessor : attributes) accessors.erase(accessor.get<size_t>());
  };
  for (const json& mesh : document_["meshes"]) {
    for (const json& primitive : mesh.at("primitives")) {
      keep(primitive.at("attributes"));
      for (const json& target : primitive.value("targets", json::array())) keep(target);
    }
  }
  if (accessors.empty()) return;
  const size_t zero = add_view(std::string(sizeof(float), '\0'));
  std::set<size_t> views;
  for (const size_t index : accessors) {
    json& accessor = document_["accessors"].at(index);
    if (accessor.contains("bufferView")) views.insert(accessor["bufferView"].get<size_t>());
    accessor = {{"bufferView", zero}, {"componentType", kFloat}, {"count", 1}, {"type", "SCALAR"}};
  }
  for (const json& accessor : document_["accessors"]) views.erase(whole_number(accessor, "bufferView", SIZE_MAX));
  const std::string old = std::exchange(buffer_, {});
  for (size_t index = 0; json & view : document_["bufferViews"]) {
    const std::string_view bytes =
        std::string_view(old).substr(view["byteOffset"].get<size_t>(), view["byteLength"].get<size_t>());
    if (views.contains(index++)) view = {{"buffer", 0}, {"byteLength", std::min<size_t>(bytes.size(), 4)}};
    pad(buffer_, '\0');
    view["byteOffset"] = buffer_.size();
    buffer_ += bytes.substr(0, view["byteLength"].get<size_t>());
  }
}

size_t GltfBuilder::add_indices(std::span<const int> indices) {
  return add_accessor(bytes_of(indices.data(), indices.size()),
                      {{"componentType", kUnsignedInt}, {"count", indices.size()}, {"type", "SCALAR"}}, kIndexBuffer);
}

Vec3 node_origin(const std::vector<Vec3>& vertices) {
  Box bounds;
  for (const Vec3& vertex : vertices) bounds.extend(vertex);
  return bounds.center().cwiseAbs().maxCoeff() > 30 * bounds.sizes().maxCoeff() ? Vec3(bounds.center()) : Vec3::Zero();
}

json GltfBuilder::make_primitive(const MeshData& mesh, const Vec3& origin) {
  json primitive{{"attributes", {{"POSITION", add_rows(to_points(mesh.vertices).rowwise() - origin.transpose())}}},
                 {"material", 0}};
  if (!mesh.normals.empty()) {
    std::vector<Vec3> normals = mesh.normals;
    for (Vec3& normal : normals) normal = normal.isZero() ? Vec3::UnitZ() : normal.normalized();
    primitive["attributes"]["NORMAL"] = add_vectors(normals);
  }
  if (!mesh.colours.empty()) {
    std::vector<Vec3> colours = mesh.colours;
    for (Vec3& colour : colours) colour = colour.unaryExpr(&to_linear);
    primitive["attributes"]["COLOR_0"] = add_vectors(colours);
  }
  std::vector<int> indices;
  for (const Facet& triangle : mesh.triangles()) indices.insert(indices.end(), triangle.begin(), triangle.end());
  primitive["mode"] = indices.empty() ? kLines : kTriangles;
  for (size_t index = 0; index < mesh.polygon_count() && primitive["mode"] == kLines; ++index) {
    if (mesh.polygon(index).size() == 2)
      indices.insert(indices.end(), mesh.polygon(index).begin(), mesh.polygon(index).end());
  }
  if (indices.empty()) {
    primitive["mode"] = kPoints;
  } else {
    primitive["indices"] = add_indices(indices);
  }
  return primitive;
}

void GltfBuilder::add_node(const Vec3& origin) {
  document_.update(json::parse(R"({"scene": 0, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0, "name": "mesh"}],
      "materials": [{"doubleSided": true, "pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0.7}}]})"));
  if (!origin.isZero(0)) document_["nodes"][0]["translation"] = {origin.x(), origin.y(), origin.z()};
}

json& GltfBuilder::add_scene(const MeshData& mesh) {
  const Vec3 origin = node_origin(mesh.vertices);
  json primitive = make_primitive(mesh, origin);
  add_node(origin);
  return document_["meshes"][0]["primitives"][0] = std::move(primitive);
}

std::string GltfBuilder::to_glb() {
  pad(buffer_, '\0');
  document_["buffers"] = json::array({json{{"byteLength", buffer_.size()}}});
  std::string description = dump(document_);
  pad(description, ' ');
  const size_t size = 28 + description.size() + buffer_.size();
  if (size > std::numeric_limits<uint32_t>::max()) fail("a GLB file cannot hold more than 4 GB");
  std::string output = "glTF";
  for (const size_t field : {size_t{2}, size, description.size()}) append_binary(output, static_cast<uint32_t>(field));
  (output += "JSON") += description;
  append_binary(output, static_cast<uint32_t>(buffer_.size()));
  return output.append("BIN\0", 4).append(buffer_);
}

std::string GltfBuilder::to_gltf() {
  document_["buffers"] = json::array(
      {json{{"byteLength", buffer_.size()}, {"uri", "data:application/octet-stream;base64," + base64(buffer_)}}});
  return dump(document_);
}

std::string write_glb(const MeshData& mesh) {
  GltfBuilder builder;
  builder.add_scene(mesh);
  return builder.to_glb();
}

std::string write_gltf(const MeshData& mesh) {
  GltfBuilder builder;
  builder.add_scene(mesh);
  return builder.to_gltf();
}

}  // namespace vbc::io
