#include "base/geometry/rotation.hpp"

#include <Eigen/SVD>

namespace vbc {

Eigen::Matrix3d best_rotation(const Eigen::Matrix3d& covariance, int dimension) {
  if (dimension == 2) {
    return Eigen::AngleAxisd(std::atan2(covariance(1, 0) - covariance(0, 1), covariance(0, 0) + covariance(1, 1)),
                             Vec3::UnitZ())
        .matrix();
  }
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(covariance, Eigen::ComputeFullU | Eigen::ComputeFullV);
  const double mirror = svd.matrixU().determinant() * svd.matrixV().determinant();
  return svd.matrixU() * Vec3(1, 1, mirror).asDiagonal() * svd.matrixV().transpose();
}

std::pair<Eigen::Isometry3d, double> best_motion(std::span<const Vec3> from, std::span<const Vec3> to, int dimension,
                                                 std::span<const double> weights) {
  const auto weight = [&](size_t index) { return weights.empty() ? 1 : weights[index]; };
  Eigen::Vector4d before = Eigen::Vector4d::Zero(), after = before;
  for (size_t index = 0; index < from.size(); ++index) {
    before += weight(index) * from[index].homogeneous();
    after += weight(index) * to[index].homogeneous();
  }
  const Vec3 start = before.hnormalized(), end = after.hnormalized();
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  for (size_t index = 0; index < from.size(); ++index)
    covariance += weight(index) * (to[index] - end) * (from[index] - start).transpose();
  Eigen::Isometry3d motion = Eigen::Isometry3d::Identity();
  motion.linear() = rotation_near(covariance, Eigen::Matrix3d::Identity(), dimension);
  motion.translation() = end - motion.linear() * start;
  double left = 0;
  for (size_t index = 0; index < from.size(); ++index) left += (motion * from[index] - to[index]).squaredNorm();
  return {motion, left};
}

}  // namespace vbc
