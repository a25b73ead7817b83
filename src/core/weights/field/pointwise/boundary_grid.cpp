#include "weights/field/pointwise/boundary_grid.hpp"

namespace vbc {

constexpr int kFacetDivisions = 6;

void BoundaryGrid::add(const Facet& facet, const Vec3& weights, double share) {
  if (domain_.dimension() == 2) return rows_.fixed.add(facet, share * weights);
  // In the running sums of its barycentric coordinates, the grid is squares cut along one diagonal.
  const Vec3 scaled = weights.cwiseMax(0) * (kFacetDivisions / weights.cwiseMax(0).sum());
  const Eigen::Array2d sums(scaled[0], scaled[0] + scaled[1]), fractions = sums - sums.floor();
  const auto add_corner = [&](int first_step, int second_step, double part) {
    const int first = static_cast<int>(sums[0]) + first_step, second = static_cast<int>(sums[1]) + second_step;
    if (part > 1e-9) add_grid_point(facet, {first, second - first, kFacetDivisions - second}, share * part);
  };
  const int turn = fractions[0] > fractions[1] ? 1 : 0;
  add_corner(0, 0, 1 - fractions.maxCoeff());
  add_corner(turn, 1 - turn, fractions.maxCoeff() - fractions.minCoeff());
  add_corner(1, 1, fractions.minCoeff());
}

void BoundaryGrid::add_grid_point(const Facet& facet, const Eigen::Array3i& counts, double share) {
  GridPoint key;  // the same from each facet that has the point
  for (int corner = 0; corner < 3; ++corner) {
    if (counts[corner] == kFacetDivisions) return rows_.fixed.add(facet[corner], share);
    key[corner] = {counts[corner] > 0 ? facet[corner] : 0, counts[corner]};
  }
  std::ranges::sort(key);
  const auto [entry, is_new] = grid_balls_.try_emplace(key);
  if (is_new) {
    Vec3 position = Vec3::Zero();
    for (const auto& [vertex, count] : key) position += count * domain_.vertices()[vertex];
    entry->second = rows_.add_ball(position / kFacetDivisions, 0);
  }
  rows_.shares[entry->second] += share;
}

}  // namespace vbc
