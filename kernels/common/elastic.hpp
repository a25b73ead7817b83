// What the host and a GPU share of the pose solver; src/core/pose/rigid/descent.hpp explains it.
#pragma once

#include "common/triple.hpp"

namespace vbc::kernels {

/// L-BFGS remembers this many steps. A step must gain that share of what its slope promises, or it is halved.
constexpr int kRememberedSteps = 12, kMostHalvings = 30;
constexpr double kSufficientGain = 1e-3, kSettledSlope = 1e-10;

/// Returns the energy of a cluster's change of volume. The columns of its Jacobian become half the gradient for them.
VBC_SHARED double volume_energy(double measure, double volume_factor, Double3& x, Double3& y, Double3& z) {
  const Double3 a = y.cross(z), b = z.cross(x), c = x.cross(y);
  const double growth = a.x * x.x + a.y * x.y + a.z * x.z - 1, pressure = measure * (volume_factor * growth - 1);
  x = {pressure * a.x, pressure * a.y, pressure * a.z};
  y = {pressure * b.x, pressure * b.y, pressure * b.z};
  z = {pressure * c.x, pressure * c.y, pressure * c.z};
  return measure * growth * (volume_factor * growth - 2);
}

}  // namespace vbc::kernels
