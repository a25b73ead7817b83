// Meshes out of a glTF scene.
#include "base/bytes/json.hpp"
#include "formats/gltf/gltf_splats.hpp"

namespace vbc::io {
namespace {

using Part = GltfScene::Part;

Vec3 vector_at(const Points& values, Eigen::Index row) { return {values(row, 0), values(row, 1), values(row, 2)}; }

void add_vertices(const GltfScene& scene, const Part& part, MeshData& mesh) {
  const std::vector<Vec3> positions = scene.positions(part, scene.model().nodes, scene.world_transforms());
  const Points normals = scene.attribute(part, "NORMAL"), colours = scene.attribute(part, "COLOR_0");
  const GltfScene::Transforms transforms = scene.transforms(part, scene.world_transforms());
  for (Eigen::Index row = 0; row < std::ssize(positions); ++row) {
    const Eigen::Affine3d& to_world = transforms[transforms.size() == 1 ? 0 : row];
    mesh.vertices.push_back(positions[row]);
    if (!mesh.vertices.back().allFinite())
      fail("vertex ", mesh.vertices.size(), " has a coordinate that is not finite");
    if (normals.rows() > 0)
      mesh.normals.emplace_back((normal_map(to_world.linear()) * vector_at(normals, row)).normalized());
    if (colours.rows() > 0) mesh.colours.emplace_back(vector_at(colours, row).unaryExpr(&to_srgb));
  }
  mesh.has_extras |= part.primitive->attributes.contains("TEXCOORD_0") || part.primitive->material > 0 ||
                     !part.primitive->targets.empty() || transforms.size() > 1;
  mesh.has_directions |= part.primitive->attributes.contains("TANGENT") || !part.primitive->targets.empty();
  mesh.needs_jacobians |= !part.primitive->targets.empty() || has_splats(part);
  if (!has_splats(part)) return;
  mesh.has_extras = mesh.has_directions = true;
  const Points opacities = scene.attribute(part, splat_attribute("OPACITY").c_str(), 1);
  mesh.opacities.insert(mesh.opacities.end(), opacities.data(), opacities.data() + opacities.rows());
}

}  // namespace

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
  const bool mirrored = part.is_mirrored;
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

MeshData read_gltf(const Source& source) {
  return with_json_errors([&] {
    const GltfScene scene(source);
    MeshData mesh;
    for (const Part& part : scene.parts()) {
      if (!part.shares_vertices) add_vertices(scene, part, mesh);
      if (!part.is_aside) add_polygons(scene, part, mesh);
    }
    if (mesh.opacities.size() != mesh.vertices.size()) mesh.opacities.clear();
    return mesh;
  });
}

}  // namespace vbc::io
