#include "train/cage_solve.hpp"

#include <Eigen/Cholesky>
#include <span>

namespace vbc {
namespace {

/// A faint pull of each vertex's displacement towards its neighbours', and a fainter one towards zero.
Eigen::MatrixXd regulariser(const CageData& cage) {
  const Eigen::Index count = cage.domain.vertex_count();
  Eigen::MatrixXd matrix = 1e-4 * Eigen::MatrixXd::Identity(count, count);
  for (const Facet& facet : cage.domain.facets()) {
    for (int k = 0; k < 3; ++k) {
      const int start = facet[k], end = facet[(k + 1) % 3];
      matrix(start, start) += 1;
      matrix(end, end) += 1;
      matrix(start, end) -= 1;
      matrix(end, start) -= 1;
    }
  }
  return matrix * 1e-7 / count;
}

/// Minimises Σ_p importance_p · ‖weights_p · shift − misses_p‖² plus the regulariser. Importance sums to one.
Eigen::MatrixX3d least_squares(const Weights& weights, const Eigen::VectorXd& importance,
                               const Eigen::MatrixX3d& misses, Eigen::MatrixXd normal) {
  Eigen::MatrixX3d right = Eigen::MatrixX3d::Zero(normal.rows(), 3);
  const int* columns = weights.innerIndexPtr();
  const float* values = weights.valuePtr();
  for (Eigen::Index row = 0; row < weights.rows(); ++row) {
    const int end = weights.outerIndexPtr()[row + 1];
    for (int at = weights.outerIndexPtr()[row]; at < end; ++at) {
      const double factor = importance[row] * values[at];
      right.row(columns[at]) += factor * misses.row(row);
      for (int other = at; other < end; ++other) normal(columns[other], columns[at]) += factor * values[other];
    }
  }
  return Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>, Eigen::Lower>(normal).solve(right);
}

}  // namespace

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

Points solve_cages(const CageData& cage, const Weights& weights, const Points& targets, const Points& similar) {
  Weights compact = weights;  // a column for each of the domain's vertices
  for (int& column : std::span(compact.innerIndexPtr(), compact.nonZeros())) {
    column = static_cast<int>(std::ranges::lower_bound(cage.columns, column) - cage.columns.begin());
  }
  compact.conservativeResize(weights.rows(), cage.domain.vertex_count());
  const Eigen::MatrixXd pull = regulariser(cage);
  const Points all_misses = targets - apply_weights(weights, similar);
  Points cages = similar;
  for (Eigen::Index column = 0; column < targets.cols(); column += 3) {
    const Eigen::MatrixX3d misses = all_misses.middleCols<3>(column);
    Eigen::VectorXd importance = Eigen::VectorXd::Ones(weights.rows());
    Eigen::MatrixX3d shift;
    double last_error = std::numeric_limits<double>::infinity();
    for (int round = 0; round < 100; ++round) {
      shift = least_squares(compact, importance / importance.sum(), misses, pull);
      const Eigen::VectorXd errors = (compact.cast<double>() * shift - misses).rowwise().norm();
      if (errors.mean() > (1 - 1e-4) * last_error || errors.mean() < 1e-7) break;
      last_error = errors.mean();
      importance = errors.cwiseMax(1e-2 * last_error).cwiseInverse();
    }
    cages(cage.columns, Eigen::seqN(column, 3)) += shift;
  }
  return cages;
}

Eigen::MatrixXd distances(const Points& posed, const Points& targets) {
  Eigen::MatrixXd result(posed.rows(), posed.cols() / 3);
  for (Eigen::Index pose = 0; pose < result.cols(); ++pose)
    result.col(pose) = (posed - targets).middleCols<3>(3 * pose).rowwise().norm();
  return result;
}

}  // namespace vbc
