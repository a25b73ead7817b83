#include <limits>

#include "io/binary.hpp"
#include "io/formats.hpp"
#include "io/gltf.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;

// From the glTF specification.
constexpr int kFloat = 5126, kUnsignedInt = 5125, kVertexBuffer = 34962, kIndexBuffer = 34963;
constexpr int kPoints = 0, kLines = 1, kTriangles = 4;

void pad(std::string& bytes, char filler) { bytes.resize((bytes.size() + 3) / 4 * 4, filler); }

std::string dump(const json& document) { return document.dump(-1, ' ', false, json::error_handler_t::replace); }

}  // namespace

std::string base64(std::string_view bytes) {
  std::string output;
  for (size_t at = 0; at < bytes.size(); at += 3) {
    const size_t count = std::min<size_t>(3, bytes.size() - at);
    uint32_t group = 0;
    for (size_t index = 0; index < count; ++index)
      group |= uint32_t{static_cast<uint8_t>(bytes[at + index])} << (16 - 8 * index);
    for (size_t index = 0; index < 4; ++index)
      output += index <= count ? kBase64Digits[group >> (18 - 6 * index) & 63] : '=';
  }
  return output;
}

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

size_t GltfBuilder::add_rows(const Points& rows) {
  return add_floats(std::vector<float>(rows.data(), rows.data() + rows.size()), rows.cols(), Use::vertices);
}

size_t GltfBuilder::add_indices(std::span<const int> indices) {
  return add_accessor(bytes_of(indices.data(), indices.size()),
                      {{"componentType", kUnsignedInt}, {"count", indices.size()}, {"type", "SCALAR"}}, kIndexBuffer);
}

json& GltfBuilder::add_scene(const MeshData& mesh) {
  json primitive{{"attributes", {{"POSITION", add_vectors(mesh.vertices)}}}, {"material", 0}};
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
  document_.update(json::parse(R"({"scene": 0, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0, "name": "mesh"}],
      "materials": [{"doubleSided": true, "pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0.7}}]})"));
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
