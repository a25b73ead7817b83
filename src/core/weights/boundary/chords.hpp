#pragma once

#include <span>

#include "host/rows.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// Points on the boundary, each with a share, whose mean is `point`: the two ends of each of a few chords through it.
std::vector<std::pair<FacetPoint, double>> chord_ends(const Domain& domain, const Vec3& point);

/// Fills the empty rows of `weights`, whose points lie in no simplex; some polyhedra have no interior simplex at all.
/// A point is a mix of the two ends of any chord through it, and each end is a mix of its facet's corners. That is
/// valid everywhere, uses only facets that the point can see, and meets the facets' own weights at the boundary.
void fill_uncovered(const Domain& domain, std::span<const kernels::Float3> points, kernels::SparseRows& weights);

}  // namespace vbc
