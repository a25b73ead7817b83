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

}  // namespace vbc
