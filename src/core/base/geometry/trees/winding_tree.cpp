#include "base/geometry/trees/winding_tree.hpp"

#include <algorithm>
#include <numbers>

namespace vbc {
namespace {

constexpr size_t kLeafSize = 8;
/// A cluster counts as a dipole from this many of its radii away.
constexpr double kFar = 3;

Vec3 middle_of(const Triangle& corners) { return (corners[0] + corners[1] + corners[2]) / 3; }

}  // namespace

WindingTree::WindingTree(const std::vector<Vec3>& vertices, const std::vector<Facet>& triangles)
    : clusters_(triangles.size() + 2) {
  for (const Facet& triangle : triangles) triangles_.push_back(corners_of(vertices, triangle));
  build(1, 0, triangles_.size());
}

void WindingTree::build(size_t cluster, size_t first, size_t last) {
  if (last - first <= kLeafSize) return;
  const std::span<Triangle> own = std::span(triangles_).subspan(first, last - first);
  Cluster& dipole = clusters_[cluster];
  Box middles;
  double total = 1e-300;
  for (const Triangle& corners : own) {
    const Vec3 area = facet_normal(corners, 3) / 2;
    dipole.area += area;
    dipole.centre += area.norm() * middle_of(corners);
    total += area.norm();
    middles.extend(middle_of(corners));
  }
  dipole.centre /= total;
  for (const Triangle& corners : own) {
    for (const Vec3& corner : corners) dipole.radius = std::max(dipole.radius, (corner - dipole.centre).norm());
  }
  int axis = 0;
  middles.sizes().maxCoeff(&axis);
  std::ranges::nth_element(own, own.begin() + std::ssize(own) / 2, {},
                           [&](const Triangle& corners) { return middle_of(corners)[axis]; });
  build(2 * cluster, first, (first + last) / 2);
  build(2 * cluster + 1, (first + last) / 2, last);
}

double WindingTree::sum(const Vec3& point, size_t cluster, size_t first, size_t last) const {
  if (last - first <= kLeafSize) {
    double winding = 0;
    for (size_t index = first; index < last; ++index) winding += facet_winding(triangles_[index], 3, point);
    return winding;
  }
  const Cluster& dipole = clusters_[cluster];
  const Vec3 offset = dipole.centre - point;
  if (const double distance = offset.norm(); distance > kFar * dipole.radius)
    return dipole.area.dot(offset) / (4 * std::numbers::pi * distance * distance * distance);
  return sum(point, 2 * cluster, first, (first + last) / 2) + sum(point, 2 * cluster + 1, (first + last) / 2, last);
}

}  // namespace vbc
