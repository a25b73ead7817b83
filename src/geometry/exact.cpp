#include "geometry/exact.hpp"

#include <algorithm>

namespace vbc::exact {

bool crosses_facet(const Point& start, const Point& end, const std::array<Point, 3>& facet, int dimension) {
  const auto& [a, b, c] = facet;
  if (dimension == 2) {
    return orient(a, b, start) * orient(a, b, end) < 0 && orient(start, end, a) * orient(start, end, b) < 0;
  }
  if (orient(a, b, c, start) * orient(a, b, c, end) >= 0) return false;
  const int side = orient(start, end, a, b);
  return side != 0 && orient(start, end, b, c) == side && orient(start, end, c, a) == side;
}

OpenSimplex::OpenSimplex(const std::array<Point, 4>& corners, int dimension)
    : corners_(corners), dimension_(dimension) {
  const int size = dimension + 1;
  for (int k = 0; k < size; ++k) {
    const Point& base = corners[(k + 1) % size];
    const Point across = dimension == 2 ? Point::UnitZ() : Point(corners[(k + 3) % size] - base);
    outward_[k] = (corners[(k + 2) % size] - base).cross(across);
    if (dot(outward_[k], corners[k] - base) > 0) outward_[k] = -outward_[k];
  }
}

bool OpenSimplex::separates(const Point& axis, const std::array<Point, 3>& facet) const {
  if (axis.isZero()) return false;
  const auto own =
      std::minmax({dot(axis, corners_[0]), dot(axis, corners_[1]), dot(axis, corners_[2]), dot(axis, corners_[3])});
  const auto other = std::minmax({dot(axis, facet[0]), dot(axis, facet[1]), dot(axis, facet[2])});
  return own.second <= other.first || other.second <= own.first;
}

// The separating axis theorem: the simplex's faces, the facet's plane, and in 3D each pair of edges.
bool OpenSimplex::meets(const std::array<Point, 3>& facet) const {
  const int size = dimension_ + 1;
  for (int k = 0; k < size; ++k) {
    const Point &outward = outward_[k], &base = corners_[k + 1 < size ? k + 1 : 0];
    const Wide level = dot(outward, base);
    if (dot(outward, facet[0]) >= level && dot(outward, facet[1]) >= level && dot(outward, facet[2]) >= level)
      return false;
  }
  const Point across = dimension_ == 2 ? Point::UnitZ() : Point(facet[2] - facet[0]);
  if (separates((facet[1] - facet[0]).cross(across), facet)) return false;
  if (dimension_ == 2) return true;
  for (int first = 0; first < 4; ++first) {
    for (int second = first + 1; second < 4; ++second) {
      for (int edge = 0; edge < 3; ++edge) {
        if (separates((corners_[second] - corners_[first]).cross(facet[(edge + 1) % 3] - facet[edge]), facet))
          return false;
      }
    }
  }
  return true;
}

}  // namespace vbc::exact
