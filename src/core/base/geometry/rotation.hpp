#pragma once

#include "base/geometry/geometry.hpp"

namespace vbc {

/// The rotation that best maps vectors a to vectors b, from Σ b·aᵀ. In 2D it turns about z.
Eigen::Matrix3d best_rotation(const Eigen::Matrix3d& covariance, int dimension);

/// The same, which among equally good ones is the nearest to `guess`.
inline Eigen::Matrix3d rotation_near(const Eigen::Matrix3d& covariance, const Eigen::Matrix3d& guess, int dimension) {
  return best_rotation(covariance + (1e-6 * covariance.norm() + 1e-24) * guess, dimension);
}

/// The rotation and shift that best take some points to others. Where the points leave it open, it turns the least.
/// Also returns the sum of the squared distances that remain. Without weights, all count alike.
std::pair<Eigen::Isometry3d, double> best_motion(std::span<const Vec3> from, std::span<const Vec3> to, int dimension,
                                                 std::span<const double> weights = {});

}  // namespace vbc
