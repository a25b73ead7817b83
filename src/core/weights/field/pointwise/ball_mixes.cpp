#include "weights/field/pointwise/ball_mixes.hpp"

#include "common/lattice.hpp"
#include "weights/field/pointwise/boundary_grid.hpp"
#include "weights/field/pointwise/inside_balls.hpp"
#include "weights/field/pointwise/outside_balls.hpp"

namespace vbc {

BallMixes mix_balls(const Domain& domain, const Exterior& exterior, std::span<const Vec3> points, double radius_share) {
  BallRows rows(domain, radius_share);
  BoundaryGrid boundary(domain, rows);
  OutsideBalls outside(domain, exterior, boundary, rows);
  for (const Vec3& point : points) {
    const FacetPoint closest = domain.closest(point);
    if (closest.distance <= kernels::kOnBoundary) {
      boundary.add(domain.facets()[closest.facet], to_vector(closest.weights), 1);
    } else if (domain.contains(point)) {
      add_inside(domain, point, closest.distance, boundary, rows);
    } else {
      outside.add(point, closest.distance);
    }
    rows.end_point();
  }
  return std::move(rows.result);
}

}  // namespace vbc
