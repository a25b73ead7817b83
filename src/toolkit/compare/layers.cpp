#include "compare/layers.hpp"

#include <numbers>

namespace vbc::compare {

Layers integrate(const Triangle& corners, int dimension, const Vec3& point) {
  const double turn = (dimension == 2 ? 2 : 4) * std::numbers::pi;
  const Vec3 normal = facet_normal(corners, dimension).normalized(),
             foot = project_onto_facet(corners, dimension, point);
  const double height = normal.dot(corners[0] - point), angle = turn * facet_winding(corners, dimension, point);
  double single = -height * angle;
  Vec3 moment = Vec3::Zero();  // ∫ (y − foot) / r^dimension
  for (int k = 0; k < (dimension == 2 ? 1 : 3); ++k) {
    const Vec3 start = corners[k] - point, end = corners[(k + 1) % 3] - point, along = (end - start).normalized();
    const double length = (end - start).norm(), near = start.norm(), far = end.norm();
    if (dimension == 2) {
      single += length - along.dot(end) * std::log(far) + along.dot(start) * std::log(near);
      moment = along * std::log(far / near);
    } else {
      const double edge_integral = std::log((near + far + length) / std::max(near + far - length, 1e-300));
      single += along.cross(normal).dot(start) * edge_integral;
      moment -= along.cross(normal) * edge_integral;
    }
  }
  const Vec3 tilt = project_onto_facet(corners, dimension, point + height * moment) - foot;
  return {single / turn, (angle * foot + tilt) / turn};
}

}  // namespace vbc::compare
