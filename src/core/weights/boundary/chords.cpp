#include "weights/boundary/chords.hpp"

#include <numbers>

#include "weights/boundary/row_sum.hpp"

namespace vbc {
namespace {

constexpr int kChords = 6;

/// Spread evenly over a half circle or half sphere, and along no axis.
Vec3 chord_direction(int index, int dimension) {
  const double share = (index + 0.5) / kChords;
  const double angle = 0.1 + (dimension == 2 ? std::numbers::pi * share : 2.399963 * index);
  const double height = dimension == 2 ? 0 : share, across = std::sqrt(1 - height * height);
  return {across * std::cos(angle), across * std::sin(angle), height};
}

}  // namespace

std::vector<std::pair<FacetPoint, double>> chord_ends(const Domain& domain, const Vec3& point) {
  std::vector<std::pair<FacetPoint, double>> ends;
  double total = 0;
  for (int chord = 0; chord < kChords; ++chord) {
    const Vec3 direction = chord_direction(chord, domain.dimension());
    const auto ahead = domain.cast(point, direction), behind = domain.cast(point, -direction);
    if (!ahead || !behind || ahead->distance * behind->distance == 0) continue;
    for (const FacetPoint& end : {*ahead, *behind}) {
      ends.emplace_back(end, 1 / end.distance);
      total += 1 / end.distance;
    }
  }
  if (ends.empty()) return {{domain.closest(point), 1}};  // rounding has put the point on or over the boundary
  for (auto& [end, share] : ends) share /= total;
  return ends;
}

void fill_uncovered(const Domain& domain, std::span<const kernels::Float3> points, kernels::SparseRows& weights) {
  kernels::SparseRows filled;
  RowSum sum(domain.vertex_count());
  for (size_t row = 0; row < points.size(); ++row) {
    if (!weights.row(row).empty()) continue;
    filled.append_rows(weights, filled.size(), row - filled.size());
    for (const auto& [end, share] : chord_ends(domain, to_double(points[row])))
      sum.add(domain.facets()[end.facet], share * to_vector(end.weights));
    sum.finish(filled);
  }
  if (filled.size() == 0) return;
  filled.append_rows(weights, filled.size(), points.size() - filled.size());
  weights = std::move(filled);
}

}  // namespace vbc
