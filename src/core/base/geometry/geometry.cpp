#include "base/geometry/geometry.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace vbc {
namespace {

kernels::FacetCorners plain(const Triangle& corners) {
  return {to_triple(corners[0]), to_triple(corners[1]), to_triple(corners[2])};
}

/// Ten bits of the coordinate, with two zeros after each.
uint64_t spread_bits(double coordinate) {
  auto bits = static_cast<uint32_t>(std::clamp(coordinate, 0.0, 1.0) * 0x3ff);
  bits = (bits | bits << 16) & 0x30000ffU;
  bits = (bits | bits << 8) & 0x300f00fU;
  bits = (bits | bits << 4) & 0x30c30c3U;
  return (bits | bits << 2) & 0x9249249U;
}

}  // namespace

Vec3 project_onto_facet(const Triangle& corners, int dimension, const Vec3& point) {
  return to_vector(plain(corners).project(dimension, to_triple(point)));
}

Vec3 closest_on_facet(const Triangle& corners, int dimension, const Vec3& point) {
  return to_vector(plain(corners).closest(dimension, to_triple(point)));
}

Vec3 facet_normal(const Triangle& corners, int dimension) { return to_vector(plain(corners).normal(dimension)); }

double facet_winding(const Triangle& corners, int dimension, const Vec3& point) {
  const Vec3 a = corners[0] - point, b = corners[1] - point, c = corners[2] - point;
  if (dimension == 2) return std::atan2(a.cross(b).z(), a.dot(b)) / (2 * std::numbers::pi);
  // Van Oosterom and Strackee, 1983.
  const double la = a.norm(), lb = b.norm(), lc = c.norm();
  return std::atan2(a.dot(b.cross(c)), la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb) /
         (2 * std::numbers::pi);
}

double winding_number(const std::vector<Vec3>& vertices, const std::vector<Facet>& facets, int dimension,
                      const Vec3& point) {
  double winding = 0;
  for (const Facet& facet : facets) winding += facet_winding(corners_of(vertices, facet), dimension, point);
  return winding;
}

std::vector<uint32_t> morton_order(std::span<const Vec3> points) {
  // A radix sort of words that have the key above the index.
  constexpr int kDigitBits = 10, kDigits = 3;
  constexpr uint64_t kDigitMask = (1 << kDigitBits) - 1;
  std::vector<uint64_t> keyed(points.size()), sorted(points.size());
  for (size_t index = 0; index < points.size(); ++index) {
    const Vec3& point = points[index];
    keyed[index] = (spread_bits(point.x()) | spread_bits(point.y()) << 1 | spread_bits(point.z()) << 2) << 32 | index;
  }
  for (int shift = 32; shift < 32 + kDigits * kDigitBits; shift += kDigitBits) {
    std::array<uint32_t, kDigitMask + 1> starts{};
    for (const uint64_t word : keyed) ++starts[word >> shift & kDigitMask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0U);
    for (const uint64_t word : keyed) sorted[starts[word >> shift & kDigitMask]++] = word;
    keyed.swap(sorted);
  }
  return {keyed.begin(), keyed.end()};
}

}  // namespace vbc
