#include "formats/mesh_data.hpp"

#include <algorithm>
#include <iomanip>

#include "base/geometry/polygons.hpp"
#include "common/triple.hpp"
#include "vbc/text.hpp"

namespace vbc::io {

void check_vertex_count(size_t count) {
  if (count > kMaxMeshVertices) fail("it has ", count, " vertices or more, and the limit is ", kMaxMeshVertices);
}

void check_single_precision(const Points& points, double edge) {
  constexpr double kVisibleShare = 0.02;
  const double error = 0x1p-24 * points.cwiseAbs().maxCoeff();
  if (edge > 0 && error > kVisibleShare * edge)
    fail("this format has single precision, which so far from the origin would move points by up to ",
         std::setprecision(2), error, ", beside edges of ", edge, "; OBJ keeps their digits");
}

double typical_spacing(const Points& bounding, size_t point_count) {
  return (bounding.colwise().maxCoeff() - bounding.colwise().minCoeff()).maxCoeff() /
         std::sqrt(static_cast<double>(point_count));
}

double typical_edge(const MeshData& mesh, const Points& vertices) {
  std::vector<double> lengths;
  for (size_t index = 0; index < mesh.polygon_count(); index += 1 + mesh.polygon_count() / 1000) {
    const std::span<const int> polygon = mesh.polygon(index);
    if (polygon.size() > 1) lengths.push_back((vertices.row(polygon[0]) - vertices.row(polygon[1])).norm());
  }
  if (lengths.empty()) return typical_spacing(vertices, vertices.rows());
  std::ranges::sort(lengths);
  return lengths[lengths.size() / 2];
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

void MeshData::reverse_faces() {
  for (size_t index = 0; index < polygon_count(); ++index) {
    if (polygon(index).size() > 2) std::reverse(&corners[starts[index] + 1], corners.data() + starts[index + 1]);
  }
}

void MeshData::tidy_attributes() {
  has_directions |= !normals.empty();
  if (normals.size() != vertices.size()) normals.clear();
  if (colours.size() != vertices.size()) colours.clear();
  const bool bytes = std::ranges::any_of(colours, [](const Vec3& colour) { return colour.maxCoeff() > 1.5; });
  for (Vec3& colour : colours)
    colour = colour.allFinite() ? Vec3((colour / (bytes ? 255 : 1)).cwiseMax(0).cwiseMin(1)) : Vec3::Zero();
  for (Vec3& normal : normals) {
    if (!normal.allFinite()) normal.setZero();
  }
}

Vec3 polygon_normal(const std::vector<Vec3>& vertices, std::span<const int> polygon) {
  Vec3 normal = Vec3::Zero();
  for (size_t corner = 2; corner < polygon.size(); ++corner)
    normal +=
        (vertices[polygon[corner - 1]] - vertices[polygon[0]]).cross(vertices[polygon[corner]] - vertices[polygon[0]]);
  return normal;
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

Eigen::Matrix3d jacobian_at(const Points& jacobians, Eigen::Index row) {
  if (jacobians.cols() == 9) return Eigen::Matrix3d::Map(jacobians.row(row).data()).transpose();
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Identity();
  jacobian.topLeftCorner<2, 2>() = Eigen::Matrix2d::Map(jacobians.row(row).data()).transpose();
  return jacobian;
}

double side_under(const Eigen::Matrix3d& jacobian) {
  const auto column = [&](int k) { return kernels::Double3{jacobian(0, k), jacobian(1, k), jacobian(2, k)}; };
  double side = 1;
  kernels::Double3::flip_if_mirrored(column(0), column(1), column(2), side);
  return side;
}

Eigen::Matrix3d normal_map(const Eigen::Matrix3d& jacobian) {
  Eigen::Matrix3d cofactors;
  for (int k = 0; k < 3; ++k) cofactors.col(k) = jacobian.col((k + 1) % 3).cross(jacobian.col((k + 2) % 3));
  return side_under(jacobian) * cofactors;
}

Vec3 deformed_normal(const Eigen::Matrix3d& jacobian, const Vec3& normal) {
  if (!normal.allFinite()) return Vec3::Zero();
  const Vec3 turned = normal_map(jacobian) * normal;
  return turned.squaredNorm() > 0 ? turned.normalized() * normal.norm() : normal;
}

std::vector<Vec3> moved_normals(const MeshData& mesh, const std::vector<Vec3>& moved, const Points& jacobians,
                                bool mirrors) {
  if (mesh.normals.empty()) return {};
  if (jacobians.rows() > 0) {
    std::vector<Vec3> normals = mesh.normals;
    for (Eigen::Index row = 0; row < jacobians.rows(); ++row)
      normals[row] = deformed_normal(jacobian_at(jacobians, row), normals[row]);
    return normals;
  }
  const std::vector<Vec3> before = surface_normals(mesh, mesh.vertices);
  std::vector<Vec3> after = surface_normals(mesh, moved);
  for (size_t vertex = 0; vertex < moved.size(); ++vertex)
    after[vertex] = turn_normal(mesh.normals[vertex], before[vertex], mirrors ? -after[vertex] : after[vertex]);
  return after;
}

}  // namespace vbc::io
