// Gaussian splats, as 3D Gaussian Splatting (Kerbl et al., 2023) stores them.
#pragma once

#include <span>

#include "base/geometry/geometry.hpp"

namespace vbc::io {

constexpr int kHighestDegree = 4;
constexpr int kMostHarmonics = 72;  // three colours, for the degrees from 1 to that

struct Splat {
  Vec3 log_scales = Vec3::Zero();
  int scale_count = 3;                                 // 2 for a flat splat
  Eigen::Vector4d rotation = Eigen::Vector4d::Zero();  // a quaternion with w first, of any length
  std::array<double, kMostHarmonics> harmonics{};      // colour by colour
  int harmonic_count = 0;
};

/// Whether that many harmonics make whole degrees.
constexpr bool can_turn_harmonics(int count) {
  return count == 0 || count == 9 || count == 24 || count == 45 || count == 72;
}

/// The covariance Σ becomes J Σ Jᵀ, and the harmonics turn with J's rotation. A splat that is not finite stays.
void deform_splat(const Eigen::Matrix3d& jacobian, Splat& splat);

}  // namespace vbc::io
