// The best posed cages for fixed weights. Poses and targets are stacked as in stacked_poses.hpp.
#pragma once

#include "pose/cage_system.hpp"
#include "pose/stacked_poses.hpp"

namespace vbc {

/// The rest cage under the rotation, scale and translation that bring `rest` nearest to each target (Umeyama, 1991).
Points similar_cages(const CageData& cage, const std::vector<Vec3>& rest, const Points& targets);

/// Finds the cages that bring weights · cage nearest to targets. Vertices that those leave open move smoothly with
/// their neighbours, away from `start`.
class CageSolver {
 public:
  /// The least mean distance takes many factorisations for each pose, and least squares one for all.
  enum class Least { distance, squares };
  /// The weights must outlive it.
  CageSolver(const CageData& cage, const Weights& weights, Least least, int threads);

  [[nodiscard]] Points solve(const Points& targets, const Points& start);

 private:
  [[nodiscard]] Eigen::MatrixX3d least_distance_shift(const Eigen::MatrixX3d& misses);

  const CageData& cage_;
  const Weights& weights_;
  Least least_;
  CageSystem system_;
};

/// A row for each point and a column for each pose.
Eigen::MatrixXd distances(const Points& posed, const Points& targets);

}  // namespace vbc
