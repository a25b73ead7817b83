#include "pose/cage_solve.hpp"

#include "base/geometry/rotation.hpp"
#include "vbc/watch.hpp"

namespace vbc {

Points similar_cages(const CageData& cage, const std::vector<Vec3>& rest, const Points& targets) {
  Points cages(cage.vertices.rows(), targets.cols());
  Vec3 rest_mean = Vec3::Zero();
  for (const Vec3& point : rest) rest_mean += point / static_cast<double>(rest.size());
  const Points target_means = targets.colwise().mean();
  for (Eigen::Index pose = 0; pose < targets.cols() / 3; ++pose) {
    Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
    double spread = 0;
    for (Eigen::Index row = 0; row < targets.rows(); ++row) {
      covariance +=
          (position(targets, row, pose) - position(target_means, 0, pose)) * (rest[row] - rest_mean).transpose();
      spread += (rest[row] - rest_mean).squaredNorm();
    }
    Eigen::Matrix3d linear = Eigen::Matrix3d::Identity();
    if (spread > 1e-20) {
      linear = best_rotation(covariance, cage.box.dimension);
      linear *= linear.cwiseProduct(covariance).sum() / spread;
    }
    for (Eigen::Index row = 0; row < cages.rows(); ++row) {
      position(cages, row, pose) =
          position(target_means, 0, pose) + linear * (cage.box.to_unit(cage.vertices, row) - rest_mean);
    }
  }
  return cages;
}

CageSolver::CageSolver(const CageData& cage, const Weights& weights, Least least, int threads)
    : cage_(cage), weights_(weights), least_(least), system_(cage, weights, threads) {
  const Eigen::Index count = weights.rows();
  if (least == Least::squares)
    std::ignore = system_.solve(Eigen::VectorXd::Constant(count, 1 / static_cast<double>(count)),
                                Eigen::MatrixX3d::Zero(count, 3));
}

/// By reweighted least squares.
Eigen::MatrixX3d CageSolver::least_distance_shift(const Eigen::MatrixX3d& misses) {
  Eigen::VectorXd importance = Eigen::VectorXd::Ones(weights_.rows());
  Eigen::MatrixX3d shift;
  double last_error = std::numeric_limits<double>::infinity();
  for (int round = 0; round < 100; ++round) {
    shift = system_.solve(importance / importance.sum(), misses);
    const Eigen::VectorXd errors = system_.errors(shift, misses);
    if (errors.mean() > (1 - 1e-4) * last_error || errors.mean() < 1e-7) break;
    last_error = errors.mean();
    importance = errors.cwiseMax(1e-2 * last_error).cwiseInverse();
  }
  return shift;
}

Points CageSolver::solve(const Points& targets, const Points& start) {
  const Points misses = targets - apply_weights(weights_, start);
  Points cages = start;
  if (least_ == Least::squares) {
    const Points sums = weights_.cast<double>().transpose() * misses;
    cages(cage_.columns, Eigen::indexing::all) +=
        system_.solve_again(sums(cage_.columns, Eigen::indexing::all) / weights_.rows());
    return cages;
  }
  for (Eigen::Index column = 0; column < targets.cols(); column += 3)
    cages(cage_.columns, Eigen::seqN(column, 3)) += least_distance_shift(misses.middleCols<3>(column));
  return cages;
}

Eigen::MatrixXd distances(const Points& posed, const Points& targets) {
  Eigen::MatrixXd result(posed.rows(), posed.cols() / 3);
  for (Eigen::Index pose = 0; pose < result.cols(); ++pose)
    result.col(pose) = (posed - targets).middleCols<3>(3 * pose).rowwise().norm();
  return result;
}

}  // namespace vbc
