// For the raw formula, and for a model without nodes: sorts points into those inside, on and outside the cage, and
// reduces them all to queries inside.
#pragma once

#include <span>

#include "host/rows.hpp"
#include "weights/boundary/exterior.hpp"

namespace vbc {

/// The weights of point i are fixed[i] + Σ_b mixes[i][b] · (the field averaged over balls[b]). Nothing here depends on
/// the network, so training can differentiate through it.
struct BallMixes {
  std::vector<kernels::Ball> balls;
  kernels::SparseRows mixes;  // its columns index `balls`
  kernels::SparseRows fixed;
  OutsideReport outside;
};

/// Each ball's radius is `radius_share` times its distance from the boundary.
BallMixes mix_balls(const Domain& domain, const Exterior& exterior, std::span<const Vec3> points, double radius_share);

}  // namespace vbc
