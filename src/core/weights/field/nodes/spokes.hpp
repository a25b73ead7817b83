// Averaging, and training too, would wear a handle's weight down to a spike. So a node near a handle is set on the
// straight line between the handle's weights and those further out.
#pragma once

#include "host/rows.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// A point as a mix of a handle and of `rim`, which lies beyond the point.
struct Spoke {
  int handle;    // -1 for a spoke that is only the point itself
  double share;  // the handle's
  Vec3 rim;
  double importance = 1;  // among the point's spokes, over which it sums to one
};

/// A row for each point. A `wide` handle reaches nearly to the boundary and to the other handles; else it has a ball
/// that goes halfway to the nearest of those.
kernels::Rows<Spoke> spokes_through(const Domain& domain, std::span<const Vec3> points, bool wide, int threads);

}  // namespace vbc
