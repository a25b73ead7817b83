// Joints as matrices in the mesh's own space, which is how engines hold them.
#pragma once

#include <Eigen/Geometry>

#include "rig_view.hpp"
#include "vbc/rig.hpp"

namespace vbc::learning {

/// One for each joint.
using Matrices = std::vector<Eigen::Affine3d>;

inline player::Frame to_frame(const Eigen::Affine3d& matrix) {
  player::Frame frame{};
  Eigen::Matrix<double, 3, 4>::Map(frame.at[0]) = matrix.affine();
  return frame;
}

/// Each joint's motion from rest, in each of the poses.
std::vector<Matrices> joint_motions(const Cage& cage, const Pins& joints, std::span<const PinTargets> poses);

/// The joints' matrices at rest, and their offsets as a RigJoint has them.
struct RestFrames {
  RestFrames(const Cage& cage, const Pins& joints);

  /// A row for each pose, with each joint's quaternion, translation and scale against its parent.
  [[nodiscard]] Points channels(const std::vector<Matrices>& motions) const;

  std::vector<int> parents;
  Matrices rest, offsets;
};

/// The joints as a vbc_play_input of 16 columns has them.
Points model_matrices(const Matrices& motions, const Matrices& rest);

}  // namespace vbc::learning
