#include "shape/shape.hpp"

#include <bit>
#include <numeric>

#include "base/geometry/mesh_edges.hpp"
#include "vbc/text.hpp"

namespace vbc::caging {
namespace {

uint64_t scrambled(uint64_t bits) {
  bits = (bits ^ bits >> 32) * 0x9E3779B97F4A7C15;
  return (bits ^ bits >> 29) * 0x9E3779B97F4A7C15;
}

/// Whether each edge has an even number of triangles, going by positions, so that a soup can be closed too. Each edge
/// toggles its hash. A wrong answer would only cost tightness.
bool is_closed(const Shape& shape) {
  const auto hash = [&](int vertex) {
    uint64_t bits = 0;
    for (const double coordinate : shape.vertices[vertex]) bits = scrambled(bits + std::bit_cast<uint64_t>(coordinate));
    return bits;
  };
  uint64_t toggled = 0;
  for (const Facet& piece : shape.pieces) {
    for (int k = 0; k < 3; ++k) {
      const uint64_t from = hash(piece[k]), to = hash(piece[(k + 1) % 3]);
      if (from != to) toggled ^= scrambled(from + to);
    }
  }
  return toggled == 0;
}

}  // namespace

Shape::Shape(const Points& given, const Faces& faces) : columns(given.cols()) {
  if (given.rows() == 0) fail("there is nothing to put a cage around: it has no vertices");
  check_points(given, 2, "the mesh's vertices");
  if (faces.rows() > 0 && faces.cols() != 2 && faces.cols() != 3)
    fail("the mesh's faces must be triangles or edges, but they have ", faces.cols(), " corners");
  if (faces.rows() > 0 && (faces.minCoeff() < 0 || faces.maxCoeff() >= given.rows()))
    fail("a face of the mesh has a vertex index out of range; there are ", given.rows(), " vertices");
  if (given.colwise().maxCoeff() == given.colwise().minCoeff())
    fail("there is nothing to put a cage around: it is a single point");

  std::vector<int> rows(given.rows());
  std::iota(rows.begin(), rows.end(), 0);
  frame = UnitBox::around(given, rows);
  Box bounds;
  for (const int row : rows) bounds.extend(vertices.emplace_back(frame.to_unit(given, row)));
  for (Vec3& vertex : vertices) vertex -= bounds.center();
  frame.origin += frame.size * bounds.center();
  half_sides = bounds.sizes() / 2;

  std::vector<bool> used(vertices.size());
  for (const auto& face : faces.rowwise()) {
    pieces.push_back({face[0], face[1], face[faces.cols() - 1]});
    for (const int corner : face) used[corner] = true;
  }
  kind = faces.rows() == 0   ? Kind::points
         : faces.cols() == 2 ? Kind::curves
         : is_closed(*this)  ? Kind::closed_surface
                             : Kind::open_surface;
  // A vertex that no face has is deformed along with the others, so the cage holds it too.
  for (const int row : rows) {
    if (!used[row]) pieces.push_back({row, row, row});
  }
}

std::vector<int> Shape::one_vertex_of_each_part() const {
  const std::vector<int> parents = connected_pieces(vertices.size(), pieces);
  std::vector<int> roots;
  for (int vertex = 0; vertex < std::ssize(parents); ++vertex) {
    if (parents[vertex] == vertex) roots.push_back(vertex);
  }
  return roots;
}

Points Shape::to_user(const std::vector<Vec3>& points) const {
  Points result(points.size(), columns);
  for (Eigen::Index row = 0; row < result.rows(); ++row) {
    for (int axis = 0; axis < columns; ++axis)
      result(row, frame.axes[axis]) = frame.origin[axis] + frame.size * points[row][axis];
  }
  return result;
}

double Boundary::volume(int dimension) const {
  double sum = 0;
  for (const Facet& facet : facets) sum += cone_volume(corners_of(vertices, facet), dimension);
  return sum;
}

}  // namespace vbc::caging
