#include "shape/distance.hpp"

#include <algorithm>

namespace vbc::caging {
namespace {

void offer(const Vec3& on_first, const Vec3& on_second, Nearest& nearest) {
  const double squared_distance = (on_first - on_second).squaredNorm();
  if (squared_distance < nearest.squared_distance) nearest = {squared_distance, on_second};
}

double ratio_within_unit(double numerator, double denominator) {
  return denominator > 0 ? std::clamp(numerator / denominator, 0.0, 1.0) : 0;
}

/// The nearest points of the segments ab and cd: those of their lines, then each moved back onto its segment in turn.
void offer_segments(const Vec3& a, const Vec3& b, const Vec3& c, const Vec3& d, Nearest& nearest) {
  const Vec3 first = b - a, second = d - c, across = first.cross(second);
  const Vec3 on_line = a + first * ratio_within_unit((c - a).cross(second).dot(across), across.squaredNorm());
  const Vec3 on_second = c + second * ratio_within_unit((on_line - c).dot(second), second.squaredNorm());
  offer(a + first * ratio_within_unit((on_second - a).dot(first), first.squaredNorm()), on_second, nearest);
}

bool projects_inside(const Triangle& face, const Vec3& normal, const Vec3& point) {
  for (int k = 0; k < 3; ++k) {
    if ((face[(k + 1) % 3] - face[k]).cross(point - face[k]).dot(normal) < 0) return false;
  }
  return true;
}

/// Offers the corners of `other` that lie over the face's inside, and its edges that pass through it.
void offer_over_face(const Triangle& face, const Triangle& other, bool face_is_first, Nearest& nearest) {
  const Vec3 normal = area_normal(face);
  // The edges stand for a face this thin, whose normal is mostly rounding.
  if (normal.squaredNorm() <= 1e-20 * (face[1] - face[0]).squaredNorm()) return;
  std::array<double, 3> heights{};
  for (int k = 0; k < 3; ++k) heights[k] = normal.dot(other[k] - face[0]);
  for (int k = 0; k < 3; ++k) {
    if (projects_inside(face, normal, other[k])) {
      const Vec3 foot = other[k] - normal * heights[k] / normal.squaredNorm();
      face_is_first ? offer(foot, other[k], nearest) : offer(other[k], foot, nearest);
    }
    const int next = (k + 1) % 3;
    if (heights[k] * heights[next] >= 0) continue;
    const Vec3 crossing = other[k] + (other[next] - other[k]) * heights[k] / (heights[k] - heights[next]);
    if (projects_inside(face, normal, crossing)) nearest = {0, crossing};
  }
}

}  // namespace

Nearest nearest_between(const Triangle& first, const Triangle& second) {
  Nearest nearest;
  offer_over_face(first, second, true, nearest);
  offer_over_face(second, first, false, nearest);
  const auto edge_count = [](const Triangle& triangle) { return triangle[1] == triangle[2] ? 1 : 3; };
  for (int i = 0; i < edge_count(first) && nearest.squared_distance > 0; ++i) {
    for (int j = 0; j < edge_count(second); ++j)
      offer_segments(first[i], first[(i + 1) % 3], second[j], second[(j + 1) % 3], nearest);
  }
  return nearest;
}

}  // namespace vbc::caging
