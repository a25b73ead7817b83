#pragma once

#include "pose/rigid/body.hpp"
#include "posing.hpp"

namespace vbc::rigid {

/// A vector for each of the domain's vertices.
using Vectors = Eigen::Matrix<double, 3, Eigen::Dynamic>;

/// product += factor · matrix · vectors, for a symmetric matrix.
void add_product(const Matrix& matrix, const Vectors& vectors, double factor, Vectors& product);

/// The mean Jacobian of a cluster.
Eigen::Matrix3d cluster_jacobian(const Body& body, size_t cluster, const Vectors& pose);

/// The Cholesky factor of a sparse matrix. Unlike Eigen's own solve, this one takes the three coordinates in one pass,
/// and allocates nothing.
class Factor {
 public:
  explicit Factor(const Matrix& matrix);
  void solve(Vectors& vectors);
  void describe(kernels::ElasticProblem& problem) const;

 private:
  Eigen::SparseMatrix<float> lower_;  // with a unit diagonal that is not stored
  Eigen::VectorXf inverse_diagonal_;
  Eigen::VectorXi places_;
  Eigen::Matrix4Xf work_;
};

}  // namespace vbc::rigid
