#pragma once

#include <optional>
#include <span>

#include "base/geometry/geometry.hpp"

namespace vbc::caging {

/// The points whose height is not negative.
struct HalfSpace {
  Vec3 normal;
  double offset;

  static HalfSpace through(const Vec3& point, const Vec3& normal) { return {normal, normal.dot(point)}; }

  [[nodiscard]] double height(const Vec3& point) const { return normal.dot(point) - offset; }
};

/// The point nearest to `target` that lies in all of the half-spaces, if there is one.
std::optional<Vec3> nearest_within(const Vec3& target, std::span<const HalfSpace> limits);

}  // namespace vbc::caging
