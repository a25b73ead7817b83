#include "pose/stacked_poses.hpp"

namespace vbc {

Points stack_poses(const UnitBox& box, const std::vector<Points>& poses, const char* what) {
  Points stacked(poses[0].rows(), 3 * poses.size());
  for (Eigen::Index pose = 0; pose < std::ssize(poses); ++pose) {
    const std::vector<Vec3> units = box.to_unit(poses[pose], what);
    for (Eigen::Index row = 0; row < stacked.rows(); ++row) position(stacked, row, pose) = units[row];
  }
  return stacked;
}

Points apply_weights(const Weights& weights, const Points& cage) {
  if (cage.cols() != 3) return weights.cast<double>() * cage;
  // With one pose, the sum stays in registers.
  Points result(weights.rows(), 3);
  for (Eigen::Index row = 0; row < weights.rows(); ++row) {
    Vec3 sum = Vec3::Zero();
    for (Weights::InnerIterator entry(weights, row); entry; ++entry)
      sum += entry.value() * position(cage, entry.col(), 0);
    position(result, row, 0) = sum;
  }
  return result;
}

}  // namespace vbc
