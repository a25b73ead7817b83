#include "compare/baselines.hpp"
#include "host/parallel.hpp"

namespace vbc::compare {
namespace {

/// What a facet adds to the weights of its corners, which are given relative to the point.
Vec3 facet_weights(const Triangle& corners, int dimension) {
  if (dimension == 2) {
    const double first = corners[0].norm(), second = corners[1].norm();
    const double tangent =
        corners[0].cross(corners[1]).z() / (first * second + corners[0].dot(corners[1]));  // of half the angle
    return {tangent / first, tangent / second, 0};
  }
  if (std::abs(corners[0].dot(corners[1].cross(corners[2]))) < 1e-14) return Vec3::Zero();  // seen edge-on
  Triangle normals;
  Vec3 mean = Vec3::Zero();
  for (int k = 0; k < 3; ++k) {
    const Vec3 &start = corners[(k + 1) % 3], &end = corners[(k + 2) % 3];
    normals[k] = start.cross(end).normalized();
    mean += std::atan2(start.cross(end).norm(), start.dot(end)) / 2 * normals[k];
  }
  return {normals[0].dot(mean) / normals[0].dot(corners[0]), normals[1].dot(mean) / normals[1].dot(corners[1]),
          normals[2].dot(mean) / normals[2].dot(corners[2])};
}

}  // namespace

WeightsAt mean_value_field(const Domain& domain, int threads) {
  return [&domain, threads](std::span<const Vec3> points) {
    Eigen::MatrixXf weights(domain.vertex_count(), points.size());
    const auto evaluate = [&](size_t index) {
      Eigen::VectorXd sums = Eigen::VectorXd::Zero(domain.vertex_count());
      for (int facet = 0; facet < std::ssize(domain.facets()); ++facet) {
        Triangle corners = domain.corners(facet);
        for (Vec3& corner : corners) corner -= points[index];
        const Vec3 added = facet_weights(corners, domain.dimension());
        for (int k = 0; k < 3; ++k) sums[domain.facets()[facet][k]] += added[k];
      }
      weights.col(static_cast<Eigen::Index>(index)) = (sums / sums.sum()).cast<float>();
    };
    parallel_for(points.size(), threads, evaluate, 64);
    return weights;
  };
}

}  // namespace vbc::compare
