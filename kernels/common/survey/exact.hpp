// Exact predicates on points of a grid of 2³⁰ steps, where coplanar and collinear cases have one right answer.
#pragma once

#include "common/survey/facets.hpp"

namespace vbc::kernels::exact {

using Point = Triple<int64_t>;

/// The nearest point of the grid. A cage's vertices lie on it.
VBC_SHARED Point snap(const Double3& unit) {
  const auto steps = [](double value) { return static_cast<int64_t>(value * kGridSteps + copysign(0.5, value)); };
  return {steps(unit.x), steps(unit.y), steps(unit.z)};
}

/// The sign of axis · offset, for a cross product of two offsets. It has 93 bits, so it is summed in two halves.
VBC_SHARED int sign_along(const Point& axis, const Point& offset) {
  constexpr int64_t kLow = (int64_t{1} << 31) - 1;
  const int64_t low = dot(Point{axis.x & kLow, axis.y & kLow, axis.z & kLow}, offset);
  const int64_t high = dot(Point{axis.x >> 31, axis.y >> 31, axis.z >> 31}, offset) + (low >> 31);
  return high < 0 ? -1 : static_cast<int>((high | (low & kLow)) != 0);
}

/// Positive if abc turns left in the xy plane.
VBC_SHARED int orient(const Point& a, const Point& b, const Point& c) {
  return sign_along((b - a).cross(c - a), {0, 0, 1});
}

/// Positive if d lies on the side from which abc turns left.
VBC_SHARED int orient(const Point& a, const Point& b, const Point& c, const Point& d) {
  return sign_along((b - a).cross(c - a), d - a);
}

/// Whether the point lies on the segment, ends included.
VBC_SHARED bool on_segment(const Point& start, const Point& end, const Point& point) {
  const Point across = (end - start).cross(point - start);
  return (across.x | across.y | across.z) == 0 && dot(start - point, end - point) <= 0;
}

/// Whether a segment passes from one side of a facet to the other through the facet's interior.
VBC_SHARED_CALL bool crosses_facet(const Point& start, const Point& end, const std::array<Point, 3>& facet,
                                   int dimension) {
  const auto& [a, b, c] = facet;
  if (dimension == 2)
    return orient(a, b, start) * orient(a, b, end) < 0 && orient(start, end, a) * orient(start, end, b) < 0;
  if (orient(a, b, c, start) * orient(a, b, c, end) >= 0) return false;
  const int side = orient(start, end, a, b);
  return side != 0 && orient(start, end, b, c) == side && orient(start, end, c, a) == side;
}

}  // namespace vbc::kernels::exact
