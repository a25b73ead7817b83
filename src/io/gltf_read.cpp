// Meshes out of a glTF scene, and moved vertices back into one.
#include <set>

#include "io/binary.hpp"
#include "io/gltf.hpp"
#include "io/gltf_scene.hpp"
#include "io/json.hpp"

namespace vbc::io {
namespace {

using nlohmann::json;
using Part = GltfScene::Part;

Vec3 vector_at(const Points& values, Eigen::Index row) { return {values(row, 0), values(row, 1), values(row, 2)}; }

void add_vertices(const GltfScene& scene, const Part& part, MeshData& mesh) {
  const Points positions = scene.attribute(part, "POSITION"), normals = scene.attribute(part, "NORMAL"),
               colours = scene.attribute(part, "COLOR_0");
  const Eigen::Matrix3d for_normals = part.to_world.linear().inverse().transpose();
  for (Eigen::Index row = 0; row < positions.rows(); ++row) {
    mesh.vertices.emplace_back(part.to_world * vector_at(positions, row));
    if (!mesh.vertices.back().allFinite())
      fail("vertex ", mesh.vertices.size(), " has a coordinate that is not finite");
    if (normals.rows() > 0) mesh.normals.emplace_back((for_normals * vector_at(normals, row)).normalized());
    if (colours.rows() > 0) mesh.colours.emplace_back(vector_at(colours, row).unaryExpr(&to_srgb));
  }
  mesh.has_extras |= part.primitive->attributes.contains("TEXCOORD_0") || part.primitive->material > 0;
}

void add_polygons(const GltfScene& scene, const Part& part, MeshData& mesh) {
  const bool indexed = part.primitive->indices >= 0;
  const Points indices = indexed ? scene.accessor(part.primitive->indices) : Points();
  const size_t count = indexed ? indices.size() : part.vertex_count;
  const auto vertex = [&](size_t at) {
    const double index = indexed ? indices.data()[at] : static_cast<double>(at);
    if (!(index >= 0 && index < static_cast<double>(part.vertex_count)))
      fail("a primitive has the vertex index ", index, ", but ", part.vertex_count, " vertices");
    return static_cast<int>(part.first_vertex) + static_cast<int>(index);
  };
  const bool mirrored = part.to_world.linear().determinant() < 0;
  const auto triangle = [&](size_t a, size_t b, size_t c) {
    mesh.add_polygon({vertex(a), vertex(mirrored ? c : b), vertex(mirrored ? b : c)});
  };
  const int mode = part.primitive->mode;
  for (size_t at = 1; at < count; ++at) {
    const bool is_strip = mode == TINYGLTF_MODE_LINE_STRIP || mode == TINYGLTF_MODE_LINE_LOOP;
    if (is_strip || (mode == TINYGLTF_MODE_LINE && at % 2 == 1)) mesh.add_polygon({vertex(at - 1), vertex(at)});
    if (mode == TINYGLTF_MODE_LINE_LOOP && at + 1 == count) mesh.add_polygon({vertex(at), vertex(0)});
    if (mode == TINYGLTF_MODE_TRIANGLES && at % 3 == 2) triangle(at - 2, at - 1, at);
    if (mode == TINYGLTF_MODE_TRIANGLE_STRIP && at > 1) triangle(at - 2 + at % 2, at - 1 - at % 2, at);
    if (mode == TINYGLTF_MODE_TRIANGLE_FAN && at > 1) triangle(0, at - 1, at);
  }
}

/// The original document with all its buffers joined into one, and its images still found from the output's folder.
GltfBuilder reopen(const Source& source, const GltfScene& scene, const Path& output) {
  json document = parse_json(gltf_json(source.content));
  std::string buffer;
  std::vector<size_t> offsets;
  for (const tinygltf::Buffer& old : scene.model().buffers) {
    buffer.resize((buffer.size() + 3) / 4 * 4);
    offsets.push_back(buffer.size());
    buffer += bytes_of(old.data.data(), old.data.size());
  }
  for (json& view : document.at("bufferViews")) {
    const auto index = view.at("buffer").get<size_t>();
    if (index >= offsets.size()) fail("a buffer view refers to a buffer that is not there");
    view["byteOffset"] = view.value("byteOffset", size_t{0}) + offsets[index];
    view["buffer"] = 0;
  }
  std::error_code unknown;
  const Path way_back = std::filesystem::relative(source.folder.empty() ? "." : source.folder,
                                                  output.has_parent_path() ? output.parent_path() : ".", unknown);
  if (document.contains("images") && !way_back.empty() && way_back != ".") {
    for (json& image : document["images"]) {
      const std::string uri = image.value("uri", ":");
      if (uri.find(':') == std::string::npos) image["uri"] = (way_back / uri).generic_string();
    }
  }
  return GltfBuilder(std::move(document), std::move(buffer));
}

/// Adds accessors for a part's moved vertices, in its node's own coordinates, and points `attributes` at them.
void move_part(const GltfScene& scene, const Part& part, const std::vector<Vec3>& vertices,
               const std::vector<Vec3>& before, const std::vector<Vec3>& after, GltfBuilder& builder,
               json& attributes) {
  const Eigen::Affine3d to_local = part.to_world.inverse();
  if (!to_local.matrix().allFinite()) fail("node ", part.node, " has a scale of zero");
  std::vector<Vec3> positions(part.vertex_count);
  for (size_t row = 0; row < part.vertex_count; ++row) positions[row] = to_local * vertices[part.first_vertex + row];
  attributes["POSITION"] = builder.add_vectors(positions);

  const Eigen::Matrix3d normal_to_local = part.to_world.linear().transpose();
  for (const auto& [name, width] : {std::pair("NORMAL", 3), std::pair("TANGENT", 4)}) {
    const Points old = scene.attribute(part, name, width);
    std::vector<float> values;
    for (Eigen::Index row = 0; row < old.rows(); ++row) {
      const size_t vertex = part.first_vertex + row;
      const Vec3 turned =
          turn_normal(vector_at(old, row), normal_to_local * before[vertex], normal_to_local * after[vertex]);
      values.insert(values.end(), turned.begin(), turned.end());
      if (width == 4) values.push_back(static_cast<float>(old(row, 3)));
    }
    if (!values.empty()) attributes[name] = builder.add_floats(values, width, GltfBuilder::Use::vertices);
  }
}

}  // namespace

MeshData read_gltf(const Source& source) {
  return with_json_errors([&] {
    const GltfScene scene(source);
    MeshData mesh;
    for (const Part& part : scene.parts()) {
      if (!part.shares_vertices) add_vertices(scene, part, mesh);
      add_polygons(scene, part, mesh);
    }
    return mesh;
  });
}

std::string move_gltf(const Source& source, const Move& move) {
  return with_json_errors([&] {
    const GltfScene scene(source);
    GltfBuilder builder = reopen(source, scene, move.output);
    const std::vector<Vec3> before = surface_normals(move.rest, move.rest.vertices),
                            after = surface_normals(move.rest, move.vertices);
    json& document = builder.document();
    std::set<size_t> moved_meshes;
    std::map<std::pair<size_t, std::map<std::string, int>>, json> moved_attributes;
    int last_node = -1;
    for (const Part& part : scene.parts()) {
      json& mesh_index = document["nodes"][part.node]["mesh"];
      // Instances of one mesh deform differently, so all but the first get a copy.
      if (std::exchange(last_node, part.node) != part.node && !moved_meshes.insert(mesh_index.get<size_t>()).second) {
        document["meshes"].push_back(json(document["meshes"][mesh_index.get<size_t>()]));
        mesh_index = document["meshes"].size() - 1;
      }
      const auto [entry, is_new] =
          moved_attributes.try_emplace({part.first_vertex, part.primitive->attributes}, part.primitive->attributes);
      if (is_new && part.vertex_count > 0) move_part(scene, part, move.vertices, before, after, builder, entry->second);
      document["meshes"][mesh_index.get<size_t>()]["primitives"][part.primitive_index]["attributes"] = entry->second;
    }
    return extension_of(move.output) == ".glb" ? builder.to_glb() : builder.to_gltf();
  });
}

}  // namespace vbc::io
