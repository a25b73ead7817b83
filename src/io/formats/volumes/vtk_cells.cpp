#include "formats/volumes/vtk_cells.hpp"

#include <algorithm>
#include <utility>

#include "vbc/text.hpp"

namespace vbc::io {
namespace {

constexpr int kPolyLine = 4, kStrip = 6, kPolygon = 7, kPixel = 8, kVoxel = 11;

/// For each CellShape, its linear type and then its curved ones.
constexpr std::array<std::array<int, 6>, 7> kCellTypes{{{3, 21, 35, 68, 75, 75},
                                                        {5, 22, 34, 69, 76, 76},
                                                        {9, 23, 28, 30, 70, 77},
                                                        {10, 24, 71, 78, 78, 78},
                                                        {12, 25, 29, 33, 72, 79},
                                                        {13, 26, 31, 32, 73, 80},
                                                        {14, 27, 37, 74, 81, 81}}};

void add_vtk_cell(int64_t type, std::vector<int64_t>& nodes, MeshData& mesh) {
  if (type == kPolyLine || type == kStrip || (type == kPolygon && nodes.size() != 4)) {
    for (size_t k = type == kPolyLine ? 1 : 2; k < nodes.size(); ++k) {
      if (type == kPolyLine) add_cell(CellShape::line, std::array{nodes[k - 1], nodes[k]}, mesh);
      if (type == kStrip)
        add_cell(CellShape::triangle, std::array{nodes[k - 2 + k % 2], nodes[k - 1 - k % 2], nodes[k]}, mesh);
      if (type == kPolygon) add_cell(CellShape::triangle, std::array{nodes[0], nodes[k - 1], nodes[k]}, mesh);
    }
    return;
  }
  if (type == kPixel || type == kVoxel) {
    for (size_t k = 3; k < nodes.size(); k += 4) std::swap(nodes[k - 1], nodes[k]);
  }
  if (type == kPixel || type == kVoxel || type == kPolygon)
    return add_cell(type == kVoxel ? CellShape::hexahedron : CellShape::quad, nodes, mesh);
  const auto* row =
      std::ranges::find_if(kCellTypes, [&](const auto& types) { return std::ranges::count(types, type) > 0; });
  if (row == kCellTypes.end()) {
    if (type > 2) mesh.loss = text("its cells of VTK type ", type, " are not checked for inversion");
    return;
  }
  const auto shape = static_cast<CellShape>(row - kCellTypes.begin());
  add_cell(shape, nodes, mesh);
  if (shape == CellShape::wedge) orient_wedge(mesh.cells.back(), mesh.vertices);
}

}  // namespace

void VtkCells::check() const {
  if (starts.size() != types.size() + 1 || !std::ranges::is_sorted(starts) || starts[0] < 0 ||
      starts.back() > std::ssize(nodes))
    fail("its cells' offsets, points and types do not fit each other");
}

void VtkCells::append(const VtkCells& more) {
  for (size_t cell = 0; cell < more.types.size(); ++cell) {
    nodes.insert(nodes.end(), more.nodes.begin() + more.starts[cell], more.nodes.begin() + more.starts[cell + 1]);
    starts.push_back(std::ssize(nodes));
    types.push_back(more.types[cell]);
  }
}

void add_vtk_cells(const VtkCells& cells, size_t first, MeshData& mesh) {
  cells.check();
  std::vector<int64_t> nodes;
  for (size_t cell = 0; cell < cells.types.size(); ++cell) {
    nodes.assign(cells.nodes.begin() + cells.starts[cell], cells.nodes.begin() + cells.starts[cell + 1]);
    for (int64_t& node : nodes) node += node < 0 ? 0 : static_cast<int64_t>(first);
    add_vtk_cell(cells.types[cell], nodes, mesh);
  }
}

void add_polyhedron(std::span<const int64_t> stream, size_t first, MeshData& mesh) {
  size_t at = 0;
  const auto next = [&](size_t limit) {
    if (at == stream.size() || stream[at] < 0 || std::cmp_greater_equal(stream[at], limit))
      fail("a polyhedron's faces do not fit its points");
    return static_cast<size_t>(stream[at++]);
  };
  for (size_t faces = next(stream.size()); faces > 0; --faces) {
    std::vector<int> face(next(stream.size()));
    for (int& corner : face) corner = static_cast<int>(first + next(mesh.vertices.size() - first));
    if (face.size() >= 3) mesh.polyhedron_faces.push_back(std::move(face));
  }
}

VtkCells to_vtk_cells(const MeshData& mesh, bool mirrors_wedges) {
  VtkCells result;
  for (Cell cell : cells_to_write(mesh)) {
    if (cell.shape == CellShape::wedge && mirrors_wedges) mirror_cell(cell);
    std::ranges::copy(cell.used(), std::back_inserter(result.nodes));
    result.starts.push_back(std::ssize(result.nodes));
    result.types.push_back(kCellTypes.at(static_cast<size_t>(cell.shape))[0]);
  }
  return result;
}

}  // namespace vbc::io
