// One facet in double precision. A 2D shape has z = 0, and its facets and simplices repeat their last corner.
#pragma once

#include <array>

#include "common/triple.hpp"
#include "common/types.hpp"

namespace vbc::kernels {

using Facet = std::array<int, 3>;
using Simplex = std::array<int, 4>;

/// A cage's vertices lie on a grid of this many steps, so that predicates on them can be exact.
constexpr double kGridSteps = 0x1p30;

VBC_SHARED Double3 widened(Float3 point) { return {point.x, point.y, point.z}; }
VBC_SHARED double length_of(const Double3& vector) { return sqrt(dot(vector, vector)); }
VBC_SHARED Double3 unit_of(const Double3& vector) {
  const double length = length_of(vector);
  return length > 0 ? Double3{vector.x / length, vector.y / length, vector.z / length} : vector;
}

/// The face opposite a corner, in the simplex's order.
VBC_SHARED Facet opposite_face(const Simplex& simplex, int corner, int dimension) {
  const int second = corner > 1 ? simplex[1] : simplex[2];
  return {corner > 0 ? simplex[0] : simplex[1], second, dimension == 2 ? second : corner > 2 ? simplex[2] : simplex[3]};
}

struct FacetCorners {
  Double3 a, b, c;

  [[nodiscard]] VBC_SHARED Double3 at(const Double3& weights) const { return weights.times(a, b, c); }

  /// Outward, with the facet's length, or twice its area, as its length.
  [[nodiscard]] VBC_SHARED Double3 normal(int dimension) const {
    return (b - a).cross(dimension == 2 ? Double3{0, 0, 1} : c - a);
  }

  /// The barycentric coordinates of the point's projection onto the facet's line or plane.
  [[nodiscard]] VBC_SHARED_CALL Double3 project(int dimension, const Double3& point) const {
    const Double3 first = b - a, offset = point - a;
    if (dimension == 2) {
      const double t = dot(offset, first) / dot(first, first);
      return {1 - t, t, 0};
    }
    const Double3 second = c - a, across = first.cross(second);
    const double inverse = 1 / dot(across, across);
    const double u = dot(offset.cross(second), across) * inverse, v = dot(first.cross(offset), across) * inverse;
    return {1 - u - v, u, v};
  }

  /// The barycentric coordinates of the facet's closest point.
  [[nodiscard]] VBC_SHARED_CALL Double3 closest(int dimension, const Double3& point) const {
    const Double3 projection = project(dimension, point);
    if (projection.x >= 0 && projection.y >= 0 && projection.z >= 0) return projection;
    if (dimension == 2) return projection.x < 0 ? Double3{0, 1, 0} : Double3{1, 0, 0};
    Double3 best{1, 0, 0};
    double least = INFINITY, t = 0;
    // Written so that a facet without area, whose projection is not a number, tries all three edges.
    if (!(projection.x >= 0) && is_nearer(b, c, point, least, t)) best = {0, 1 - t, t};
    if (!(projection.y >= 0) && is_nearer(c, a, point, least, t)) best = {t, 0, 1 - t};
    if (!(projection.z >= 0) && is_nearer(a, b, point, least, t)) best = {1 - t, t, 0};
    return best;
  }

 private:
  VBC_SHARED static bool is_nearer(const Double3& start, const Double3& end, const Double3& point, double& least,
                                   double& t) {
    const Double3 edge = end - start;
    t = lesser(1.0, greater(0.0, dot(point - start, edge) / dot(edge, edge)));
    const Double3 offset = (1 - t) * start + t * end - point;
    if (!(dot(offset, offset) < least)) return false;
    least = dot(offset, offset);
    return true;
  }
};

VBC_SHARED FacetCorners corners_at(const Double3* vertices, const Facet& facet) {
  return {vertices[facet[0]], vertices[facet[1]], vertices[facet[2]]};
}

}  // namespace vbc::kernels
