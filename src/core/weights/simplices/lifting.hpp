// A cage's vertices lifted onto a paraboloid, whose lower hull is a Delaunay triangulation under some metric.
#pragma once

#include "weights/cage/domain.hpp"

namespace vbc {

/// A random stretch varies the triangulation, and jitter breaks the ties of vertices that share a sphere.
kernels::Lifting lift(const Domain& domain, uint64_t seed);

}  // namespace vbc
