#include "geometry/geometry.hpp"

#include <algorithm>
#include <numbers>
#include <numeric>

namespace vbc {
namespace {

double along_segment(const Vec3& start, const Vec3& end, const Vec3& point) {
  return (point - start).dot(end - start) / (end - start).squaredNorm();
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
  if (dimension == 2) {
    const double t = along_segment(corners[0], corners[1], point);
    return {1 - t, t, 0};
  }
  const Vec3 first = corners[1] - corners[0], second = corners[2] - corners[0], offset = point - corners[0];
  const Vec3 normal = first.cross(second);
  const double inverse = 1 / normal.squaredNorm();
  const double u = offset.cross(second).dot(normal) * inverse, v = first.cross(offset).dot(normal) * inverse;
  return {1 - u - v, u, v};
}

Vec3 closest_on_facet(const Triangle& corners, int dimension, const Vec3& point) {
  Vec3 projection = project_onto_facet(corners, dimension, point);
  if ((projection.array() >= 0).all()) return projection;
  if (dimension == 2) return projection[0] < 0 ? Vec3::UnitY() : Vec3::UnitX();
  Vec3 best = Vec3::UnitX();
  double least = std::numeric_limits<double>::infinity();
  for (int opposite = 0; opposite < 3; ++opposite) {
    if (projection[opposite] >= 0) continue;  // written so that a facet without area tries all three edges
    const int start = (opposite + 1) % 3, end = (opposite + 2) % 3;
    const double t = std::clamp(along_segment(corners[start], corners[end], point), 0.0, 1.0);
    const double distance = ((1 - t) * corners[start] + t * corners[end] - point).squaredNorm();
    if (distance < least) {
      least = distance;
      best[opposite] = 0;
      best[start] = 1 - t;
      best[end] = t;
    }
  }
  return best;
}

Vec3 facet_normal(const Triangle& corners, int dimension) {
  return (corners[1] - corners[0]).cross(dimension == 2 ? Vec3::UnitZ() : Vec3(corners[2] - corners[0]));
}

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

Facet opposite_face(const Simplex& simplex, int corner, int dimension) {
  Facet face;
  for (int index = 0; index < 3; ++index) {
    const int kept = std::min(index, dimension - 1);
    face[index] = simplex[kept < corner ? kept : kept + 1];
  }
  return face;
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
