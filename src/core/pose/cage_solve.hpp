// The best posed cages for fixed weights. Poses and targets are stacked as in stacked_poses.hpp.
#pragma once

#include "pose/stacked_poses.hpp"

namespace vbc {

/// The rest cage under the rotation, scale and translation that bring `rest` nearest to each target (Umeyama, 1991).
Points similar_cages(const CageData& cage, const std::vector<Vec3>& rest, const Points& targets);

/// The cages with the least mean distance from weights · cage to the targets, by reweighted least squares. Vertices
/// that the targets leave open move smoothly with their neighbours, away from `similar`.
Points solve_cages(const CageData& cage, const Weights& weights, const Points& targets, const Points& similar,
                   int threads);

/// A row for each point and a column for each pose.
Eigen::MatrixXd distances(const Points& posed, const Points& targets);

}  // namespace vbc
