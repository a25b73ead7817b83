// Makes skin weights crease a mesh less.
#pragma once

#include "animate/skin/skin_weights.hpp"
#include "pose/bones/skeleton.hpp"

namespace vbc::animate {

/// `weights` has a row for each point, which sums to one, and a column for each joint. Returns the same for new
/// weights, some of which may be a little negative. No joint reaches a point that it did not reach before.
Weights polish_skin(const std::vector<Vec3>& points, const std::vector<Facet>& triangles,
                    const rigid::Skeleton& skeleton, const Weights& weights, int threads);

}  // namespace vbc::animate
