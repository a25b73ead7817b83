// A mesh as the readers deliver it, in the file's own order.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/geometry/geometry.hpp"
#include "formats/cells.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::io {

constexpr size_t kMaxMeshVertices = 100'000'000;

/// Throws Error if a file has, or claims to have, too many vertices.
void check_vertex_count(size_t count);

struct MeshData {
  int columns = 3;  // 2 for a table of 2D points, whose z is 0 here
  std::vector<Vec3> vertices;
  // Polygon p is corners[starts[p]] to corners[starts[p + 1]]; one with two corners is an edge.
  std::vector<int> corners;
  std::vector<size_t> starts{0};
  std::vector<Vec3> normals;      // one a vertex, or none
  std::vector<Vec3> colours;      // likewise; sRGB from 0 to 1
  std::vector<double> opacities;  // of Gaussian splats, from 0 to 1; or none
  bool has_extras = false;       // texture coordinates, materials, fields and the like, which only its own format keeps
  bool has_directions = false;   // normals, tangents, morph targets or splats, which follow the Jacobians
  bool needs_jacobians = false;  // morph targets or splats, which cannot follow the faces instead
  std::vector<Cell> cells;       // of a simulation mesh, whose surface the polygons then are
  std::vector<std::vector<int>> polyhedron_faces;  // of its cells that have no fixed shape
  bool is_single = false;                          // its file holds coordinates in single precision
  std::string loss;                                // what of it no deformation can carry

  void end_polygon() { starts.push_back(corners.size()); }
  void add_polygon(std::initializer_list<int> polygon) {
    corners.insert(corners.end(), polygon);
    end_polygon();
  }
  [[nodiscard]] size_t polygon_count() const { return starts.size() - 1; }
  [[nodiscard]] std::span<const int> polygon(size_t index) const {
    return {corners.data() + starts[index], starts[index + 1] - starts[index]};
  }

  [[nodiscard]] Points points() const;
  [[nodiscard]] std::vector<Facet> triangles() const;
  /// Turns its polygons and cells inside out.
  void reverse_faces();
  /// Scales colours that were given from 0 to 255, and drops normals or colours that some vertices lack.
  void tidy_attributes();
};

inline double to_linear(double srgb) { return srgb <= 0.04045 ? srgb / 12.92 : std::pow((srgb + 0.055) / 1.055, 2.4); }
inline double to_srgb(double linear) {
  return linear <= 0.0031308 ? 12.92 * linear : 1.055 * std::pow(linear, 1 / 2.4) - 0.055;
}

/// Throws Error if single precision would move those points by a visible share of an edge of that length.
void check_single_precision(const Points& points, double edge);
/// The length of a middling edge of the mesh at these positions. For bare points it is that of a surface through them.
double typical_edge(const MeshData& mesh, const Points& vertices);
double typical_spacing(const Points& bounding, size_t point_count);

/// `faces` is m × 2 for edges, or wider for polygons.
MeshData polygon_mesh(const Points& vertices, const Faces& faces);

/// The sum of a polygon's triangles' normals, each as long as twice its area.
Vec3 polygon_normal(const std::vector<Vec3>& vertices, std::span<const int> polygon);

/// For each vertex, the sum of its polygons' normals when the mesh has these positions.
std::vector<Vec3> surface_normals(const MeshData& mesh, const std::vector<Vec3>& vertices);

/// For want of a Jacobian: turns a stored normal as the surface under it turned.
Vec3 turn_normal(const Vec3& normal, const Vec3& surface_before, const Vec3& surface_after);

/// A row of Binding::jacobians.
Eigen::Matrix3d jacobian_at(const Points& jacobians, Eigen::Index row);
/// −1 if it mirrors, by the player's rule, and else 1.
double side_under(const Eigen::Matrix3d& jacobian);
/// A positive multiple of the inverse's transpose, which exists even where the Jacobian flattens the shape.
Eigen::Matrix3d normal_map(const Eigen::Matrix3d& jacobian);
/// It keeps its length, and is zero if it was not finite.
Vec3 deformed_normal(const Eigen::Matrix3d& jacobian, const Vec3& normal);

/// The mesh's vertex normals after its vertices have moved. `jacobians` may have no rows.
std::vector<Vec3> moved_normals(const MeshData& mesh, const std::vector<Vec3>& moved, const Points& jacobians,
                                bool mirrors);

}  // namespace vbc::io
