#include "base/solvers/sparse.hpp"

#include <Eigen/SparseCholesky>

#include "vbc/text.hpp"

namespace vbc {

struct SparseSolver::Factors : Eigen::SimplicialLDLT<Matrix> {};

SparseSolver::SparseSolver(const char* purpose) : purpose_(purpose) {}
SparseSolver::SparseSolver(SparseSolver&&) noexcept = default;
SparseSolver& SparseSolver::operator=(SparseSolver&&) noexcept = default;
SparseSolver::~SparseSolver() = default;

void SparseSolver::factorise(const Matrix& matrix, double shift) {
  if (!factors_) {
    factors_ = std::make_unique<Factors>();
    factors_->analyzePattern(matrix);
  }
  factors_->setShift(shift);
  factors_->factorize(matrix);
  // Eigen reports only a pivot that is exactly zero.
  if (factors_->info() != Eigen::Success || !diagonal().allFinite() || !(diagonal().array() > 0).all())
    fail("the equations of ", purpose_, " have no single solution; its input may be degenerate, or far too large");
}

Eigen::MatrixXd SparseSolver::solve(const Eigen::MatrixXd& right) const {
  Eigen::MatrixXd solution = factors_->solve(right);
  if (!solution.allFinite()) fail("the equations of ", purpose_, " have no finite solution");
  return solution;
}

SparseSolver::Matrix SparseSolver::lower() const { return factors_->matrixL().nestedExpression(); }
Eigen::VectorXd SparseSolver::diagonal() const { return factors_->vectorD(); }
Eigen::VectorXi SparseSolver::places() const { return factors_->permutationP().indices(); }

}  // namespace vbc
