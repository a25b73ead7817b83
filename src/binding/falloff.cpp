#include "binding/falloff.hpp"

#include "host/parallel.hpp"

namespace vbc {

Following fade_outside(const Domain& domain, std::span<const Vec3> points, double falloff, int threads) {
  constexpr double kOnBoundary = 2e-6;  // what six decimals lose
  Following following{std::vector<double>(points.size(), 1), std::vector<Vec3>(points.size(), Vec3::Zero()), {}};
  std::vector<double> distances(points.size());
  const auto fade = [&](size_t row) {
    if (domain.contains(points[row])) return;
    const BoundaryPoint closest = domain.closest(points[row]);
    if (closest.distance <= kOnBoundary) return;
    distances[row] = closest.distance;
    following.shares[row] = 0;
    if (closest.distance >= falloff) return;
    const double left = 1 - closest.distance / falloff;
    const Vec3 inward = (interpolate(domain.corners(closest.facet), closest.weights) - points[row]) / closest.distance;
    following.shares[row] = left * left * (3 - 2 * left);
    following.slopes[row] = inward * 6 * left * (1 - left) / falloff;
  };
  parallel_for(points.size(), threads, fade, 256);
  for (const double distance : distances)
    following.outside = merged(following.outside, {distance > 0 ? 1 : 0, distance});
  return following;
}

kernels::GroupedRows scale_rows(const kernels::GroupedRows& followers, const Following& following,
                                std::span<const Vec3> points, int vertex_count, int threads) {
  const kernels::SparseRows given = ungroup(followers, threads);
  kernels::SparseRows rows;
  rows.reserve(given.entry_count() + points.size());
  for (size_t next = 0; const double share : following.shares) {
    if (share == 0) {
      rows.add({0, 0});  // a group must have a vertex
      rows.end_row();
      continue;
    }
    rows.append_rows(given, next++, 1);
    for (kernels::Term& term : rows.row(rows.size() - 1)) term.value *= static_cast<float>(share);
  }
  return kernels::group_rows(rows, morton_order(points), vertex_count, threads);
}

}  // namespace vbc
