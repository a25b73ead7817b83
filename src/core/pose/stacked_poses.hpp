// Several poses side by side in one matrix, three columns each, in the unit box.
#pragma once

#include "weights/cage/cage_data.hpp"

namespace vbc {

/// Checks each set of points, and puts them side by side. They must have the same number of rows.
Points stack_poses(const UnitBox& box, const std::vector<Points>& poses, const char* what);

/// Moves each pose's mean to the origin, where the rounding of weights changes positions the least.
inline Points centred(const Points& stacked) { return stacked.rowwise() - stacked.colwise().mean().eval(); }

inline auto position(const Points& stacked, Eigen::Index row, Eigen::Index pose) {
  return Vec3::Map(&stacked(row, 3 * pose));
}
inline auto position(Points& stacked, Eigen::Index row, Eigen::Index pose) {
  return Vec3::Map(&stacked(row, 3 * pose));
}

/// weights · cage
Points apply_weights(const Weights& weights, const Points& cage);

}  // namespace vbc
