// Distances between triangles, any of which may have shrunk to an edge or a point.
#pragma once

#include "base/geometry/geometry.hpp"

namespace vbc::caging {

struct Nearest {
  double squared_distance = std::numeric_limits<double>::infinity();
  Vec3 point = Vec3::Zero();  // on the second triangle
};

/// The distance is zero if they cross.
Nearest nearest_between(const Triangle& first, const Triangle& second);

inline Box box_of(const Triangle& triangle) { return Box(triangle[0]).extend(triangle[1]).extend(triangle[2]); }
inline Box grown(const Box& box, double margin) { return {box.min().array() - margin, box.max().array() + margin}; }
/// Twice the area, along the normal.
inline Vec3 area_normal(const Triangle& triangle) {
  return (triangle[1] - triangle[0]).cross(triangle[2] - triangle[0]);
}

/// Whether the second triangle lies more than `gap` beyond the first along an axis of length one, either way.
inline bool is_apart_along(const Vec3& axis, const Triangle& first, const Triangle& second, double gap) {
  const auto [low, high] = std::minmax({axis.dot(first[0]), axis.dot(first[1]), axis.dot(first[2])});
  const auto [other_low, other_high] = std::minmax({axis.dot(second[0]), axis.dot(second[1]), axis.dot(second[2])});
  return other_low - high > gap || low - other_high > gap;
}

}  // namespace vbc::caging
