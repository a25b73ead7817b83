// A set of voxels, and the usual operations on one. The grid's middle is the origin, and its rim is always empty.
// A 2D set is the middle one of three layers.
#pragma once

#include "shape/shape.hpp"

namespace vbc::caging {

class Voxels {
 public:
  using Index = std::ptrdiff_t;

  /// An empty grid that reaches at least `half_sides` from the origin.
  Voxels(int dimension, const Vec3& half_sides, double spacing);

  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] double spacing() const { return spacing_; }
  [[nodiscard]] const Eigen::Array3i& size() const { return size_; }
  [[nodiscard]] Index count() const { return std::ssize(solid_); }
  [[nodiscard]] Index stride(int axis) const { return strides_[axis]; }
  [[nodiscard]] Index index(const Eigen::Array3i& cell) const {
    return cell.x() + cell.y() * strides_[1] + cell.z() * strides_[2];
  }
  [[nodiscard]] Eigen::Array3i cell(Index index) const;
  [[nodiscard]] Vec3 low_corner(Index index) const {
    return spacing_ * (cell(index).cast<double>() - size_.cast<double>() / 2);
  }
  [[nodiscard]] Vec3 centre(Index index) const { return low_corner(index).array() + spacing_ / 2; }
  /// The steps to the neighbours across faces, or also across edges and corners.
  [[nodiscard]] std::vector<Index> steps(bool diagonal) const;

  [[nodiscard]] bool operator[](Index index) const { return solid_[index] != 0; }
  void set(Index index, bool solid = true) { solid_[index] = static_cast<uint8_t>(solid); }
  /// Adds each voxel that meets the box. Threads may call it at once.
  void add(const Box& box);
  void add(const Voxels& other);
  void remove(const Voxels& other);

  /// Radii are in voxels, between their centres, and at most 15. A dilation must not reach the rim.
  [[nodiscard]] Voxels dilated(double radius) const;
  [[nodiscard]] Voxels eroded(double radius) const { return complement().dilated(radius).complement(); }
  [[nodiscard]] Voxels mirrored(int axis) const;
  [[nodiscard]] Voxels complement() const;

  /// The voxels of each connected part, where a shared corner connects.
  [[nodiscard]] std::vector<std::vector<Index>> parts() const;
  [[nodiscard]] Index solid_count() const;
  /// How many voxel faces lie between solid and empty.
  [[nodiscard]] Index face_count() const;

  /// Adds all that no path across faces joins to the rim.
  void fill_cavities();
  /// Adds voxels until no two solid ones, and no two empty ones, meet at an edge or a corner alone. The set's boundary
  /// is then a manifold (Latecki, 1997).
  void make_manifold();

 private:
  int dimension_;
  double spacing_;
  Eigen::Array3i size_;
  std::array<Index, 3> strides_;
  std::vector<uint8_t> solid_;
};

}  // namespace vbc::caging
