// Local edits: the cage's hold on a point fades with its distance outside.
#pragma once

#include "boundary/exterior.hpp"
#include "host/grouped_rows.hpp"

namespace vbc {

/// How far each point follows the cage: 1 inside, and 0 from `falloff` outside on. Lengths are in the unit box.
struct Following {
  std::vector<double> shares;
  std::vector<Vec3> slopes;  // the shares' gradients
  OutsideReport outside;
};

Following fade_outside(const Domain& domain, std::span<const Vec3> points, double falloff, int threads);

/// Weights for all points, from those of the points whose share is not 0. A row sums to its share.
kernels::GroupedRows scale_rows(const kernels::GroupedRows& followers, const Following& following,
                                std::span<const Vec3> points, int vertex_count, int threads);

}  // namespace vbc
