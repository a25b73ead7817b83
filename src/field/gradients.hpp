// The gradients of the weights, from differences that are then corrected to be exact for every affine pose.
#pragma once

#include <functional>

#include "cage/cage_data.hpp"
#include "field/falloff.hpp"
#include "field/interpolator.hpp"

namespace vbc {

/// The weights of some points in the unit box, in groups of that order. Many threads call it at once.
using WeighInOrder = std::function<Interpolation(std::span<const Vec3>)>;

struct WeightsAndGradients {
  kernels::cpu::GroupedRows weights;
  kernels::cpu::GroupedRows gradients;  // see BindingData
  OutsideReport outside;                // only without `following`
};

/// `columns` is that of the user's points. Without `following`, all points follow the cage.
WeightsAndGradients differentiate(const CageData& cage, std::span<const Vec3> points, Eigen::Index columns,
                                  const Following* following, const WeighInOrder& weigh, int threads);

}  // namespace vbc
