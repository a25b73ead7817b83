#include "field/falloff.hpp"

#include "cpu/threads.hpp"

namespace vbc {

Following fade_outside(const Domain& domain, std::span<const Vec3> points, double falloff, int threads) {
  constexpr double kOnBoundary = 2e-6;  // what six decimals lose
  std::vector<double> distances(points.size());
  kernels::cpu::parallel_for(
      points.size(), threads,
      [&](size_t row) { distances[row] = domain.contains(points[row]) ? 0 : domain.closest(points[row]).distance; },
      256);
  Following following{std::vector<double>(points.size(), 1), {}};
  for (size_t row = 0; row < points.size(); ++row) {
    if (distances[row] <= kOnBoundary) continue;
    following.outside = merged(following.outside, {1, distances[row]});
    const double left = distances[row] < falloff ? 1 - distances[row] / falloff : 0;
    following.shares[row] = left * left * (3 - 2 * left);
  }
  return following;
}

kernels::cpu::GroupedRows scale_rows(const kernels::cpu::GroupedRows& followers, const Following& following,
                                     std::span<const Vec3> points, int vertex_count, int threads) {
  const kernels::SparseRows given = ungroup(followers, threads);
  kernels::SparseRows rows;
  rows.reserve(given.entry_count() + points.size());
  for (size_t next = 0; const double share : following.shares) {
    if (share == 0) {
      rows.add(0, 0);  // a group must have a vertex
      rows.end_row();
      continue;
    }
    const size_t first = rows.entry_count();
    rows.append_rows(given, next++, 1);
    for (float& value : std::span(rows.values).subspan(first)) value *= static_cast<float>(share);
  }
  return kernels::cpu::group_rows(rows, morton_order(points), vertex_count, threads);
}

}  // namespace vbc
