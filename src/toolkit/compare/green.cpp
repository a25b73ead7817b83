#include "compare/baselines.hpp"
#include "compare/layers.hpp"
#include "host/parallel.hpp"

namespace vbc::compare {
namespace {

/// The posed facet's normal, lengthened by the facet's stretch: the paper's equations 11 and 14.
Vec3 stretched_normal(const Triangle& rest, const Triangle& posed, int dimension) {
  const Vec3 u = rest[1] - rest[0], v = rest[2] - rest[0], posed_u = posed[1] - posed[0], posed_v = posed[2] - posed[0];
  const double squared = dimension == 2
                             ? posed_u.squaredNorm() / u.squaredNorm()
                             : (posed_u.squaredNorm() * v.squaredNorm() - 2 * posed_u.dot(posed_v) * u.dot(v) +
                                posed_v.squaredNorm() * u.squaredNorm()) /
                                   (2 * u.cross(v).squaredNorm());
  return std::sqrt(std::max(squared, 0.0)) * facet_normal(posed, dimension).normalized();
}

}  // namespace

Eigen::Matrix3Xd deform_by_green(const Domain& domain, const std::vector<Vec3>& pose, std::span<const Vec3> points,
                                 int threads) {
  std::vector<Vec3> normals;
  for (const Facet& facet : domain.facets())
    normals.push_back(
        stretched_normal(corners_of(domain.vertices(), facet), corners_of(pose, facet), domain.dimension()));
  Eigen::Matrix3Xd deformed = Eigen::Matrix3Xd::Zero(3, std::ssize(points));
  parallel_for(points.size(), threads, [&](size_t index) {
    for (int facet = 0; facet < std::ssize(normals); ++facet) {
      if (!normals[facet].allFinite()) continue;  // it has no area
      const Layers layers = integrate(domain.corners(facet), domain.dimension(), points[index]);
      deformed.col(static_cast<Eigen::Index>(index)) +=
          interpolate(corners_of(pose, domain.facets()[facet]), layers.double_layer) + layers.single * normals[facet];
    }
  });
  return deformed;
}

}  // namespace vbc::compare
