// How a skeleton's bones move, from where its joints go. All is in the unit box.
#pragma once

#include "base/geometry/geometry.hpp"

namespace vbc::rigid {

struct PinSet;

/// The joints at rest, as trees.
struct Skeleton {
  /// The parents must have been checked, and may be none.
  Skeleton(std::vector<Vec3> own_joints, std::vector<int> own_parents);

  [[nodiscard]] int count() const { return static_cast<int>(joints.size()); }
  [[nodiscard]] bool is_last(int joint) const { return children[joint].empty(); }
  [[nodiscard]] bool is_lone(int joint) const { return is_last(joint) && parents[joint] < 0; }

  /// Whether the first joint is the second, or one of its ancestors.
  [[nodiscard]] bool leads_to(int first, int second) const {
    while (second >= 0 && second != first) second = parents[second];
    return second >= 0;
  }

  /// 1 for the joint and those that it leads to, and 0 for the others.
  [[nodiscard]] Eigen::VectorXf beyond(int joint) const;

  /// Whether the two are in one limb, or where limbs fork. Their flesh may then be one. Joints with no parent say
  /// nothing against that.
  [[nodiscard]] bool are_near(int one, int other) const {
    return parents[one] < 0 || parents[other] < 0 || leads_to(parents[one], other) || leads_to(parents[other], one);
  }

  /// For each joint, the one that mirrors it in the plane through `middle` across that axis. None unless all have one.
  [[nodiscard]] std::vector<int> mirror_images(int axis, double middle, double tolerance) const;

  std::vector<Vec3> joints;
  std::vector<int> parents, order;  // in the order, parents come first
  std::vector<std::vector<int>> children;
};

/// A joint first gives its flesh a new shape, on a skeleton that has the pose's lengths but none of its turns. Then it
/// moves that flesh rigidly.
struct JointMotion {
  Eigen::Affine3d shaping = Eigen::Affine3d::Identity();
  Eigen::Quaterniond turn = Eigen::Quaterniond::Identity(), shift = turn;  // a dual quaternion
  Eigen::Affine3d of_prop = shaping;
};

/// Sets a motion for each joint, from the pins' targets.
void pose_joints(const Skeleton& skeleton, const PinSet& pins, std::span<JointMotion> motions);

}  // namespace vbc::rigid
