#include "base/solvers/dense.hpp"

#include <Eigen/Eigenvalues>

#include "vbc/text.hpp"

namespace vbc {

Eigen::MatrixXd product(const Eigen::MatrixXd& left, const Eigen::MatrixXd& right, Transposed which) {
  if (which == Transposed::left) return left.transpose() * right;
  if (which == Transposed::right) return left * right.transpose();
  return left * right;
}

Spectrum::Spectrum(const Eigen::MatrixXd& symmetric) {
  if (symmetric.size() == 0) return;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  if (solver.info() != Eigen::Success) fail("the motion is too large for its principal parts to be found");
  values = solver.eigenvalues().reverse().cwiseMax(0);
  vectors = solver.eigenvectors().rowwise().reverse();
}

Eigen::MatrixXd Spectrum::power(double exponent) const {
  Eigen::MatrixXd scaled = vectors;
  for (Eigen::Index at = 0; at < values.size(); ++at)
    scaled.col(at) *= values[at] > 1e-15 * values[0] ? std::pow(values[at], exponent) : 0;
  return product(scaled, vectors, Transposed::right);
}

}  // namespace vbc
