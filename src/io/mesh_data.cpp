#include "io/mesh_data.hpp"

#include <algorithm>

#include "cage/polygons.hpp"
#include "message.hpp"

namespace vbc::io {

void check_vertex_count(size_t count) {
  if (count > kMaxMeshVertices) fail("it has ", count, " vertices or more, and the limit is ", kMaxMeshVertices);
}

Points to_points(const std::vector<Vec3>& vectors, int columns) {
  Points points(vectors.size(), columns);
  for (Eigen::Index row = 0; row < points.rows(); ++row) std::copy_n(vectors[row].data(), columns, &points(row, 0));
  return points;
}

MeshData polygon_mesh(const Points& vertices, const Faces& faces) {
  MeshData mesh;
  mesh.columns = static_cast<int>(vertices.cols());
  mesh.vertices = to_vectors(vertices);
  for (const auto& face : faces.rowwise()) {
    mesh.corners.insert(mesh.corners.end(), face.begin(), face.end());
    mesh.end_polygon();
  }
  return mesh;
}

Points MeshData::points() const { return to_points(vertices, columns); }

std::vector<Facet> MeshData::triangles() const {
  std::vector<Facet> result;
  for (size_t index = 0; index < polygon_count(); ++index) triangulate_polygon(vertices, polygon(index), result);
  return result;
}

void MeshData::tidy_attributes() {
  if (normals.size() != vertices.size()) normals.clear();
  if (colours.size() != vertices.size()) colours.clear();
  const bool bytes = std::ranges::any_of(colours, [](const Vec3& colour) { return colour.maxCoeff() > 1.5; });
  for (Vec3& colour : colours)
    colour = colour.allFinite() ? Vec3((colour / (bytes ? 255 : 1)).cwiseMax(0).cwiseMin(1)) : Vec3::Zero();
  for (Vec3& normal : normals) {
    if (!normal.allFinite()) normal.setZero();
  }
}

std::vector<Vec3> to_vectors(const Points& points) {
  std::vector<Vec3> vectors(points.rows(), Vec3::Zero());
  for (Eigen::Index row = 0; row < points.rows(); ++row)
    std::copy_n(&points(row, 0), points.cols(), vectors[row].data());
  return vectors;
}

Vec3 polygon_normal(const std::vector<Vec3>& vertices, std::span<const int> polygon) {
  return polygon_normal_by([&](int vertex) -> const Vec3& { return vertices[vertex]; }, polygon);
}

Vec3 turn_normal(const Vec3& normal, const Vec3& surface_before, const Vec3& surface_after) {
  if (!(surface_before.squaredNorm() > 0 && surface_after.squaredNorm() > 0)) return normal;
  // Two reflections make the least rotation from one direction to the other.
  const Vec3 after = surface_after.normalized(), between = surface_before.normalized() + after;
  if (between.squaredNorm() < 1e-12) return -normal;
  const Vec3 mirrored = normal - 2 * between * between.dot(normal) / between.squaredNorm();
  return mirrored - 2 * after * after.dot(mirrored);
}

std::vector<Vec3> surface_normals(const MeshData& mesh, const std::vector<Vec3>& vertices) {
  std::vector<Vec3> sums(vertices.size(), Vec3::Zero());
  for (size_t index = 0; index < mesh.polygon_count(); ++index) {
    const Vec3 normal = polygon_normal(vertices, mesh.polygon(index));
    for (const int vertex : mesh.polygon(index)) sums[vertex] += normal;
  }
  return sums;
}

std::vector<Vec3> moved_normals(const MeshData& mesh, const std::vector<Vec3>& moved) {
  if (mesh.normals.empty()) return {};
  const std::vector<Vec3> before = surface_normals(mesh, mesh.vertices);
  std::vector<Vec3> after = surface_normals(mesh, moved);
  for (size_t vertex = 0; vertex < moved.size(); ++vertex)
    after[vertex] = turn_normal(mesh.normals[vertex], before[vertex], after[vertex]);
  return after;
}

}  // namespace vbc::io
