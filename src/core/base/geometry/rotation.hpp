#pragma once

#include "base/geometry/geometry.hpp"

namespace vbc {

/// The rotation that best maps vectors a to vectors b, from Σ b·aᵀ. In 2D it turns about z.
Eigen::Matrix3d best_rotation(const Eigen::Matrix3d& covariance, int dimension);

}  // namespace vbc
