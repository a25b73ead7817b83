// How a skeleton's bones move, from where its joints go. All is in the unit box.
#pragma once

#include "base/geometry/geometry.hpp"
#include "vbc/pose.hpp"

namespace vbc::rigid {

/// "pin 3", or "joint 'elbow'".
std::string name_of(const Pins& pins, size_t index);

/// The rotation and shift that best take some points to others. Where the points leave it open, it turns the least.
/// Also returns the sum of the squared distances that remain.
std::pair<Eigen::Isometry3d, double> best_motion(std::span<const Vec3> from, std::span<const Vec3> to, int dimension);

/// A rigid part of the shape: the bone that ends at a joint, or all that lies beyond a last joint.
struct Part {
  int joint = -1;
  bool is_tip = false;
};

class Skeleton {
 public:
  /// The parents must have been checked.
  Skeleton(std::vector<Vec3> joints, std::vector<int> parents, int dimension);

  [[nodiscard]] const std::vector<Vec3>& joints() const { return joints_; }
  [[nodiscard]] int parent(int joint) const { return parents_[joint]; }
  [[nodiscard]] bool is_last(int joint) const { return children_[joint].empty(); }
  [[nodiscard]] bool has_bones() const;
  /// Whether the first joint is the second, or one of its ancestors.
  [[nodiscard]] bool leads_to(int first, int second) const {
    while (second >= 0 && second != first) second = parents_[second];
    return second >= 0;
  }

  /// Each turn is an axis times an angle. Returns the largest angle by which a bone has turned since the last call.
  double pose(std::span<const Vec3> targets, std::span<const Vec3> turns);
  [[nodiscard]] const Eigen::Matrix3d& rotation(Part part) const {
    return (part.is_tip ? of_joints_ : of_bones_)[part.joint];
  }
  /// Where a point goes that follows the part. A bone that the targets stretch takes its points along.
  [[nodiscard]] Vec3 carry(Part part, const Vec3& point, std::span<const Vec3> targets) const;

 private:
  /// The rotation nearest to `guess` that points the joint at its children's targets.
  [[nodiscard]] Eigen::Matrix3d aim(int joint, const Eigen::Matrix3d& guess, std::span<const Vec3> targets) const;
  [[nodiscard]] Eigen::Matrix3d guess_for_root(int root, std::span<const Vec3> targets) const;

  std::vector<Vec3> joints_;
  std::vector<int> parents_, order_;  // in the order, parents come first
  std::vector<std::vector<int>> children_;
  int dimension_;
  std::vector<Eigen::Matrix3d> of_joints_, of_bones_;
};

}  // namespace vbc::rigid
