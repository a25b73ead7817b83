// The gradients of weights that have no formula for them.
#pragma once

#include <functional>

#include "host/grouped_rows.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// Far below the nodes' spacing, and far above the rounding of the weights, which grows outside the cage.
inline double difference_step(const Domain& domain, const Vec3& point) {
  return 1e-4 * (1 + 100 * domain.bounds().exteriorDistance(point));
}

using WeighRows = std::function<kernels::SparseRows(std::span<const Vec3>)>;

/// The points' weights with their slopes, in groups of that order. A difference across a jump is no derivative, and can
/// be thousands of times too large. So if the weights `can_jump`, each difference is taken beside any jump.
kernels::GroupedRows weights_with_differences(const Domain& domain, std::span<const Vec3> points,
                                              const WeighRows& weigh, bool can_jump, int threads);

}  // namespace vbc
