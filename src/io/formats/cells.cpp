#include "formats/cells.hpp"

#include <algorithm>
#include <map>

#include "base/geometry/polygons.hpp"
#include "formats/mesh_data.hpp"
#include "vbc/text.hpp"

namespace vbc::io {
namespace {

using Quad = std::array<int, 4>;

struct Layout {
  int dimension, corner_count;
  std::vector<Quad> faces;    // a triangle ends with -1
  std::vector<Quad> corners;  // each with its neighbours, in an order of positive volume
};

const Layout& layout_of(CellShape shape) {
  static const std::array<Layout, 7> kLayouts{{
      {1, 2, {}, {}},
      {2, 3, {}, {{0, 1, 2}}},
      {2, 4, {}, {{0, 1, 3}, {1, 2, 0}, {2, 3, 1}, {3, 0, 2}}},
      {3, 4, {{0, 2, 1, -1}, {0, 1, 3, -1}, {1, 2, 3, -1}, {0, 3, 2, -1}}, {{0, 1, 2, 3}}},
      {3,
       8,
       {{0, 3, 2, 1}, {4, 5, 6, 7}, {0, 1, 5, 4}, {1, 2, 6, 5}, {2, 3, 7, 6}, {3, 0, 4, 7}},
       {{0, 1, 3, 4},
        {1, 2, 0, 5},
        {2, 3, 1, 6},
        {3, 0, 2, 7},
        {4, 7, 5, 0},
        {5, 4, 6, 1},
        {6, 5, 7, 2},
        {7, 6, 4, 3}}},
      {3,
       6,
       {{0, 2, 1, -1}, {3, 4, 5, -1}, {0, 1, 4, 3}, {1, 2, 5, 4}, {2, 0, 3, 5}},
       {{0, 1, 2, 3}, {1, 2, 0, 4}, {2, 0, 1, 5}, {3, 5, 4, 0}, {4, 3, 5, 1}, {5, 4, 3, 2}}},
      {3,
       5,
       {{0, 3, 2, 1}, {0, 1, 4, -1}, {1, 2, 4, -1}, {2, 3, 4, -1}, {3, 0, 4, -1}},
       {{0, 1, 3, 4}, {1, 2, 0, 4}, {2, 3, 1, 4}, {3, 0, 2, 4}}},
  }};
  return kLayouts.at(static_cast<size_t>(shape));
}

int highest_dimension(const MeshData& mesh) {
  int highest = 0;
  for (const Cell& cell : mesh.cells) highest = std::max(highest, layout_of(cell.shape).dimension);
  return highest;
}

/// `across` stands for a flat cell's third edge.
double corner_volume(const Cell& cell, const Quad& corner, const std::vector<Vec3>& vertices, const Vec3& across) {
  const auto edge = [&](int k) -> Vec3 {
    return vertices[cell.corners[corner[k]]] - vertices[cell.corners[corner[0]]];
  };
  return edge(1).cross(edge(2)).dot(layout_of(cell.shape).dimension == 3 ? edge(3) : across);
}

/// The normal of the axis plane that holds the vertices, or zero.
Vec3 plane_of(const std::vector<Vec3>& vertices) {
  Box bounds;
  for (const Vec3& vertex : vertices) bounds.extend(vertex);
  return (bounds.sizes().array() <= 1e-6 * bounds.sizes().maxCoeff()).cast<double>();
}

}  // namespace

int corner_count(CellShape shape) { return layout_of(shape).corner_count; }

std::span<const int> Cell::used() const { return std::span(corners).first(corner_count(shape)); }

void add_cell(CellShape shape, std::span<const int64_t> nodes, MeshData& mesh) {
  if (std::ssize(nodes) < corner_count(shape))
    fail("a cell has ", nodes.size(), " nodes, but ", corner_count(shape), " corners");
  Cell& cell = mesh.cells.emplace_back(Cell{shape, {}});
  for (int k = 0; k < std::ssize(nodes); ++k) {
    if (nodes[k] < 0 || nodes[k] >= std::ssize(mesh.vertices))
      fail("a cell has the point index ", nodes[k], ", but there are ", mesh.vertices.size(), " points");
    if (k < corner_count(shape)) cell.corners[k] = static_cast<int>(nodes[k]);
  }
  mesh.has_extras |= std::ssize(nodes) > corner_count(shape);
}

void mirror_cell(Cell& cell) {
  if (cell.shape == CellShape::line) return;
  std::swap(cell.corners[1], cell.corners[cell.shape == CellShape::quad ? 3 : 2]);
  if (cell.shape == CellShape::wedge) std::swap(cell.corners[4], cell.corners[5]);
}

void orient_wedge(Cell& wedge, const std::vector<Vec3>& vertices) {
  double volume = 0;
  for (const Quad& corner : layout_of(wedge.shape).corners)
    volume += corner_volume(wedge, corner, vertices, Vec3::Zero());
  if (volume < 0) mirror_cell(wedge);
}

void add_cell_polygons(MeshData& mesh) {
  const int dimension = mesh.polyhedron_faces.empty() ? highest_dimension(mesh) : 3;
  std::vector<std::pair<Quad, Quad>> faces;  // each one's sorted corners, and itself
  for (const Cell& cell : mesh.cells) {
    const Layout& layout = layout_of(cell.shape);
    if (layout.dimension < dimension) continue;
    if (dimension < 3) {
      std::ranges::copy(cell.used(), std::back_inserter(mesh.corners));
      mesh.end_polygon();
    }
    for (Quad face : layout.faces) {
      for (int& corner : face) corner = corner < 0 ? -1 : cell.corners[corner];
      if (corner_volume(cell, layout.corners[0], mesh.vertices, Vec3::Zero()) < 0) std::swap(face[0], face[2]);
      std::ranges::sort(faces.emplace_back(face, face).first);
    }
  }
  std::map<std::vector<int>, const std::vector<int>*> large;  // by its sorted corners; null if two cells have it
  for (const std::vector<int>& face : mesh.polyhedron_faces) {
    if (face.size() <= 4) {
      const Quad quad{face[0], face[1], face[2], face.size() == 4 ? face[3] : -1};
      std::ranges::sort(faces.emplace_back(quad, quad).first);
      continue;
    }
    std::vector<int> key = face;
    std::ranges::sort(key);
    if (const auto [entry, is_new] = large.emplace(std::move(key), &face); !is_new) entry->second = nullptr;
  }
  for (const auto& [key, face] : large) {
    if (face == nullptr) continue;
    mesh.corners.insert(mesh.corners.end(), face->begin(), face->end());
    mesh.end_polygon();
  }
  std::ranges::sort(faces);
  for (size_t at = 0; at < faces.size(); ++at) {
    const auto& [key, face] = faces[at];
    if ((at > 0 && faces[at - 1].first == key) || (at + 1 < faces.size() && faces[at + 1].first == key)) continue;
    mesh.corners.insert(mesh.corners.end(), face.begin(), face.end() - (face[3] < 0 ? 1 : 0));
    mesh.end_polygon();
  }
}

size_t count_inverted(const MeshData& mesh, const std::vector<Vec3>& moved) {
  if (mesh.cells.empty()) return 0;
  const int dimension = highest_dimension(mesh);
  const Vec3 before = plane_of(mesh.vertices), after = plane_of(moved);
  if (dimension < 3 && before != after) return 0;
  return std::ranges::count_if(mesh.cells, [&](const Cell& cell) {
    const Layout& layout = layout_of(cell.shape);
    return layout.dimension == dimension && std::ranges::any_of(layout.corners, [&](const Quad& corner) {
             return corner_volume(cell, corner, mesh.vertices, before) * corner_volume(cell, corner, moved, after) < 0;
           });
  });
}

std::vector<Cell> cells_to_write(const MeshData& mesh) {
  const bool keeps_cells = !mesh.cells.empty() && mesh.polyhedron_faces.empty();
  std::vector<Cell> cells = keeps_cells ? mesh.cells : std::vector<Cell>();
  for (size_t index = 0; index < mesh.polygon_count() && !keeps_cells; ++index) {
    const std::span<const int> polygon = mesh.polygon(index);
    std::vector<Facet> triangles;
    if (polygon.size() > 4) triangulate_polygon(mesh.vertices, polygon, triangles);
    for (const auto& [a, b, c] : triangles) cells.push_back({CellShape::triangle, {a, b, c}});
    if (polygon.size() < 2 || polygon.size() > 4) continue;
    std::ranges::copy(polygon,
                      cells.emplace_back(Cell{static_cast<CellShape>(polygon.size() - 2), {}}).corners.begin());
  }
  return cells;
}

}  // namespace vbc::io
