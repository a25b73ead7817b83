// Sorts query points into those inside, on and outside the cage, and reduces them all to queries inside.
#pragma once

#include <span>

#include "backend.hpp"
#include "cage/domain.hpp"

namespace vbc {

/// The weights of point i are fixed[i] + Σ_b mixes[i][b] · (the field averaged over balls[b]). Nothing here depends on
/// the network, so training can differentiate through it.
struct Plan {
  std::vector<kernels::Ball> balls;
  kernels::SparseRows mixes;  // its "vertices" index `balls`
  kernels::SparseRows fixed;
  size_t outside_count = 0;
  double largest_distance = 0;
};

/// Each ball's radius is `smoothing` times its distance from the boundary.
///
/// A point outside continues each nearby facet's weights linearly, with the slope across the facet that the field
/// has just inside it, and blends those by distance. So it meets the field at the boundary, in value and nearly in
/// slope.
Plan plan_weights(const Domain& domain, std::span<const Vec3> points, double smoothing);

}  // namespace vbc
