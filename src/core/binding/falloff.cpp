#include "binding/falloff.hpp"

#include "host/parallel.hpp"

namespace vbc {

Following fade_outside(const Domain& domain, std::span<const Vec3> points, double falloff, int threads) {
  constexpr double kOnBoundary = 2e-6;  // what six decimals lose
  Following following{std::vector<double>(points.size(), 1), std::vector<Vec3>(points.size(), Vec3::Zero()), {}};
  std::vector<double> distances(points.size());
  const auto fade = [&](size_t row) {
    if (domain.contains(points[row])) return;
    const FacetPoint closest = domain.closest(points[row]);
    if (closest.distance <= kOnBoundary) return;
    distances[row] = closest.distance;
    following.shares[row] = 0;
    if (closest.distance >= falloff) return;
    const double left = 1 - closest.distance / falloff;
    const Vec3 inward =
        (interpolate(domain.corners(closest.facet), to_vector(closest.weights)) - points[row]) / closest.distance;
    following.shares[row] = left * left * (3 - 2 * left);
    following.slopes[row] = inward * 6 * left * (1 - left) / falloff;
  };
  parallel_for(points.size(), threads, fade, 256);
  for (size_t row = 0; row < points.size(); ++row) {
    if (distances[row] > 0) following.outside.push_back({row, distances[row]});
  }
  return following;
}

}  // namespace vbc
