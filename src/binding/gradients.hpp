// The gradients of the weights, from differences that are then corrected to be exact for every affine pose.
#pragma once

#include <functional>

#include "binding/falloff.hpp"
#include "cage/cage_data.hpp"
#include "field/field.hpp"

namespace vbc {

/// The weights of some points in the unit box, in groups of that order. Many threads call it at once. A
/// group of points is followed by a group of steps from them along each axis.
using WeighInOrder = std::function<PointWeights(std::span<const Vec3>)>;

struct WeightsAndGradients {
  kernels::GroupedRows weights;
  kernels::GroupedRows gradients;  // see BindingData
  OutsideReport outside;           // only without `following`
};

/// `columns` is that of the user's points. Without `following`, all points follow the cage.
WeightsAndGradients differentiate(const CageData& cage, std::span<const Vec3> points, Eigen::Index columns,
                                  const Following* following, const WeighInOrder& weigh, int threads);

}  // namespace vbc
