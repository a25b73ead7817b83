// Cells by VTK's numbers, for its legacy and XML formats.
#pragma once

#include "io/mesh_data.hpp"

namespace vbc::io {

/// Cell c has the nodes from starts[c] to starts[c + 1].
struct VtkCells {
  std::vector<int64_t> starts{0}, nodes, types;
};

/// The nodes count from the vertex `first`. Throws Error if the arrays do not fit each other or the mesh.
void add_vtk_cells(const VtkCells& cells, size_t first, MeshData& mesh);

VtkCells to_vtk_cells(const MeshData& mesh);

}  // namespace vbc::io
