#pragma once

#include <Eigen/SparseCore>
#include <memory>

namespace vbc {

/// Solves with a sparse, symmetric, positive definite matrix, of which only the lower triangle is read.
class SparseSolver {
 public:
  using Matrix = Eigen::SparseMatrix<double>;

  /// `purpose` completes "the equations of" in an error. It must be a literal.
  explicit SparseSolver(const char* purpose);
  SparseSolver(SparseSolver&&) noexcept;
  SparseSolver& operator=(SparseSolver&&) noexcept;
  ~SparseSolver();

  /// Of the matrix with `shift` added to its diagonal. Later matrices must have the first one's pattern. Throws Error
  /// unless it is finite and positive definite.
  void factorise(const Matrix& matrix, double shift = 0);
  /// Throws Error if the solution is not finite.
  [[nodiscard]] Eigen::MatrixXd solve(const Eigen::MatrixXd& right) const;

  /// The factors of P·A·Pᵀ = L·D·Lᵀ: L without its unit diagonal, D's diagonal, and where P takes each row.
  [[nodiscard]] Matrix lower() const;
  [[nodiscard]] Eigen::VectorXd diagonal() const;
  [[nodiscard]] Eigen::VectorXi places() const;

 private:
  struct Factors;
  const char* purpose_;
  std::unique_ptr<Factors> factors_;
};

}  // namespace vbc
