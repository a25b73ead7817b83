// Weighted least squares for a cage's vertices, given the weights of many points.
#pragma once

#include "base/solvers/sparse.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {

/// Neighbouring points have much the same few vertices, so they are kept in small dense panels, and the normal
/// equations are sparse. Vectors over the cage have a row for each of the domain's vertices.
class CageSystem {
 public:
  CageSystem(const CageData& cage, const Weights& weights, int threads);

  /// Minimises Σ_p importance_p · ‖weights_p · shift − misses_p‖², plus a faint pull of each vertex's shift towards its
  /// neighbours' and a fainter one towards zero. Importance sums to one.
  [[nodiscard]] Eigen::MatrixX3d solve(const Eigen::VectorXd& importance, const Eigen::MatrixX3d& misses);
  /// With the last solve's matrix, for other sums of importance_p · weights_pᵀ · misses_p.
  [[nodiscard]] Eigen::MatrixXd solve_again(const Eigen::MatrixXd& right) const { return solver_.solve(right); }
  /// Each point's ‖weights_p · shift − misses_p‖.
  [[nodiscard]] Eigen::VectorXd errors(const Eigen::MatrixX3d& shift, const Eigen::MatrixX3d& misses) const;

 private:
  struct Panel {
    std::vector<int> points, vertices;
    Eigen::MatrixXf weights;
  };
  /// A panel's part of the normal equations, over its own vertices.
  struct Product {
    Eigen::MatrixXd normal;
    Eigen::MatrixX3d right;
  };

  static void add_product(const Panel& panel, const Product& product, Eigen::SparseMatrix<double>& normal);

  int threads_;
  std::vector<Panel> panels_;
  Eigen::SparseMatrix<double> pull_;  // the lower triangle, with zeros wherever the normal matrix has entries
  SparseSolver solver_{"the best cage"};
};

}  // namespace vbc
