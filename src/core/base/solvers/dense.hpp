// Dense algebra of any size. Eigen's is slow to compile, so it is compiled once, for one type of matrix.
#pragma once

#include <Eigen/Core>

namespace vbc {

enum class Transposed { neither, left, right };

Eigen::MatrixXd product(const Eigen::MatrixXd& left, const Eigen::MatrixXd& right,
                        Transposed which = Transposed::neither);

/// Of a symmetric matrix that has no negative eigenvalue.
struct Spectrum {
  explicit Spectrum(const Eigen::MatrixXd& symmetric);

  /// The matrix to that power. Eigenvalues that are only rounding count as zero, so -1 gives the pseudo-inverse.
  [[nodiscard]] Eigen::MatrixXd power(double exponent) const;

  Eigen::VectorXd values;   // from the largest down
  Eigen::MatrixXd vectors;  // a column for each
};

}  // namespace vbc
