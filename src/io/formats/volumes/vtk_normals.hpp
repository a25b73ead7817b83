// The normals of VTK's points and cells.
#pragma once

#include "formats/formats.hpp"
#include "formats/volumes/vtk_cells.hpp"

namespace vbc::io {

/// Other vectors, such as velocities, are fields, and stay as they are.
bool names_normals(std::string_view array_name);

/// Turns normals as a move turns the mesh.
class NormalTurner {
 public:
  explicit NormalTurner(const Move& move);

  /// For a normal of one point, or of the cell that has those. They count from the vertex `first`.
  [[nodiscard]] Vec3 turned(const Vec3& normal, std::span<const int64_t> nodes, size_t first) const;
  /// One for each point from `first` on, or with `cells` for each of those.
  void turn(std::span<Vec3> normals, size_t first, const VtkCells* cells) const;

 private:
  const Move& move_;
  std::vector<Vec3> before_, after_;  // the surface's normals, for want of Jacobians
};

}  // namespace vbc::io
