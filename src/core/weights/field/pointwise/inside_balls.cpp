#include "weights/field/pointwise/inside_balls.hpp"

#include "common/lattice.hpp"
#include "weights/boundary/chords.hpp"
#include "weights/field/pointwise/quadrature.hpp"

namespace vbc {

void add_inside(const Domain& domain, const Vec3& point, double distance, BoundaryGrid& boundary, BallRows& rows) {
  constexpr double kFadeDepth = 5e-4;
  const double depth = domain.dimension() == 2 || rows.radius_share == 0 ? 1 : std::min(distance / kFadeDepth, 1.0);
  // The ball leaves out any cage vertex, whose weights must be its own alone.
  if (const auto [vertex, nearest] = domain.nearest_inner_vertex(point, distance); vertex >= 0) {
    if (nearest <= kernels::kOnBoundary) return rows.fixed.add(vertex, 1);
    distance = nearest;
  }
  const int32_t ball = rows.add_ball(point, distance);
  rows.shares[ball] = depth;
  if (depth == 1) return;
  const Quadrature quadrature = build_quadrature(std::span(&rows.result.balls[ball], 1), 3);
  for (const auto [site, coefficient] : quadrature.mixes.row(0)) {
    for (const auto& [end, share] : chord_ends(domain, to_double(quadrature.sites[site]))) {
      boundary.add(domain.facets()[end.facet], to_vector(end.weights), (1 - depth) * share * coefficient);
    }
  }
}

}  // namespace vbc
