// Exact predicates on points snapped to a 2^30 grid, where coplanar and collinear cases have one right answer.
#pragma once

#include <array>
#include <cstdint>

#include "common/compiler.hpp"
#include "geometry/geometry.hpp"

namespace vbc::exact {

using Wide = Int128;
using Point = Eigen::Matrix<int64_t, 3, 1>;

inline Point snap(const Vec3& unit) { return (unit * kernels::kGridSteps).array().round().cast<int64_t>(); }

inline Wide dot(const Point& a, const Point& b) {
  return Wide{a.x()} * b.x() + Wide{a.y()} * b.y() + Wide{a.z()} * b.z();
}
inline int sign(Wide value) { return static_cast<int>(value > 0) - static_cast<int>(value < 0); }

/// Positive if abc turns left in the xy plane.
inline int orient(const Point& a, const Point& b, const Point& c) { return sign((b - a).cross(c - a).z()); }

/// Positive if d lies on the side from which abc turns left.
inline int orient(const Point& a, const Point& b, const Point& c, const Point& d) {
  return sign(dot((b - a).cross(c - a), d - a));
}

/// Whether the point lies on the segment, ends included.
inline bool on_segment(const Point& start, const Point& end, const Point& point) {
  return (end - start).cross(point - start).isZero() && dot(start - point, end - point) <= 0;
}

/// Whether a segment passes from one side of a facet to the other through the facet's interior.
bool crosses_facet(const Point& start, const Point& end, const std::array<Point, 3>& facet, int dimension);

}  // namespace vbc::exact
