#pragma once

#include "weights/field/pointwise/ball_rows.hpp"

namespace vbc {

/// The weights on the boundary, for a model without nodes. On an edge of a 2D cage only its two ends can have weight.
/// But on a flat quad the field may mix both diagonals, so in 3D they interpolate the field on a grid over each facet.
class BoundaryGrid {
 public:
  BoundaryGrid(const Domain& domain, BallRows& rows) : domain_(domain), rows_(rows) {}

  /// Adds to the current point `share` times the weights at that spot of the facet.
  void add(const Facet& facet, const Vec3& weights, double share);

 private:
  /// Up to three vertices, each with its barycentric coordinate in steps of the grid.
  using GridPoint = std::array<std::pair<int, int>, 3>;

  void add_grid_point(const Facet& facet, const Eigen::Array3i& counts, double share);

  const Domain& domain_;
  BallRows& rows_;
  std::map<GridPoint, int32_t> grid_balls_;
};

}  // namespace vbc
