#pragma once

#include "weights/field/pointwise/boundary_grid.hpp"

namespace vbc {

/// Adds the weights of a point inside the cage: the field's average over a ball around it. Very near a face they fade
/// to the face's own weights, so that the two agree on the boundary. `distance` is the point's from the boundary.
void add_inside(const Domain& domain, const Vec3& point, double distance, BoundaryGrid& boundary, BallRows& rows);

}  // namespace vbc
