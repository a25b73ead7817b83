// Learns the map from joints to the posed cage. A cage vertex follows a linear skin, and a few nearby joints correct it
// by linear functions of how they have turned against their parents.
#pragma once

#include "learn/rig_writer.hpp"

namespace vbc::learning {

/// The linear skin: a row for each of the cage's vertices, and a column for each joint.
Eigen::MatrixXd skin_of_cage(const Model& model, const Points& vertices, const Faces& triangles, const Pins& joints,
                             Compute compute);

struct MapLesson {
  const Cage& cage;
  const Weights& weights;  // of the mesh, whose error is what counts
  const Eigen::MatrixXd& skin;
  const std::vector<int>& parents;
};

/// From a posed cage for each pose.
CageMap fit_map(const MapLesson& lesson, std::span<const Matrices> motions, std::span<const Points> cages, int threads);

}  // namespace vbc::learning
