// Cells by VTK's numbers, for its legacy and XML formats.
#pragma once

#include "formats/mesh_data.hpp"

namespace vbc::io {

/// Cell c has the nodes from starts[c] to starts[c + 1].
struct VtkCells {
  std::vector<int64_t> starts{0}, nodes, types;

  /// Throws Error unless the arrays fit each other.
  void check() const;
  /// `more` must have been checked.
  void append(const VtkCells& more);
};

/// The nodes count from the vertex `first`. Throws Error if the arrays do not fit each other or the mesh.
void add_vtk_cells(const VtkCells& cells, size_t first, MeshData& mesh);

constexpr int kVtkPolyhedron = 42;
/// `stream` has the number of faces, and for each the number of its nodes and then those.
void add_polyhedron(std::span<const int64_t> stream, size_t first, MeshData& mesh);

VtkCells to_vtk_cells(const MeshData& mesh, bool mirrors_wedges = false);

}  // namespace vbc::io
