// The cells of simulation meshes. Curved cells count by their corners.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/geometry/geometry.hpp"

namespace vbc::io {

struct MeshData;

enum class CellShape : uint8_t { line, triangle, quad, tetrahedron, hexahedron, wedge, pyramid };

/// Corners are in Gmsh's order.
struct Cell {
  CellShape shape;
  std::array<int, 8> corners;

  [[nodiscard]] std::span<const int> used() const;
};

int corner_count(CellShape shape);

/// Adds a cell from its nodes, of which the corners come first. Throws Error if they are too few or out of range.
void add_cell(CellShape shape, std::span<const int64_t> nodes, MeshData& mesh);

/// Turns a flat cell or a wedge inside out. The order of a wedge's corners that VTK had before version 9.7, and that
/// SU2 has, is the mirror image of Gmsh's.
void mirror_cell(Cell& cell);
/// For a wedge in either order.
void orient_wedge(Cell& wedge, const std::vector<Vec3>& vertices);

/// Gives the mesh the polygons of its cells of the highest dimension: for solids, the faces that only one has.
void add_cell_polygons(MeshData& mesh);

/// How many cells have a corner that the motion turned inside out. Flat cells count only in an axis plane.
size_t count_inverted(const MeshData& mesh, const std::vector<Vec3>& moved);

/// The mesh's cells, or else its polygons as cells, with the large ones split.
std::vector<Cell> cells_to_write(const MeshData& mesh);

}  // namespace vbc::io
