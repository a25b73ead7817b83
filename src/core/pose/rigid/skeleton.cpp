#include "pose/rigid/skeleton.hpp"

#include "base/geometry/rotation.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace rigid {
namespace {

using Eigen::Matrix3d;

/// The best rotation for a covariance, which among equally good ones is the nearest to `guess`.
Matrix3d rotation_near(const Matrix3d& covariance, const Matrix3d& guess, int dimension) {
  return best_rotation(covariance + (1e-6 * covariance.norm() + 1e-24) * guess, dimension);
}

double angle_between(const Matrix3d& one, const Matrix3d& other) {
  return std::acos(std::clamp((one.cwiseProduct(other).sum() - 1) / 2, -1.0, 1.0));
}

}  // namespace

std::string name_of(const Pins& pins, size_t index) {
  const char* kind = pins.parents.empty() ? "pin " : "joint ";
  return index < pins.names.size() && !pins.names[index].empty() ? kind + quote(pins.names[index])
                                                                 : text(kind, index + 1);
}

std::pair<Eigen::Isometry3d, double> best_motion(std::span<const Vec3> from, std::span<const Vec3> to, int dimension) {
  Vec3 start = Vec3::Zero(), end = Vec3::Zero();
  for (size_t index = 0; index < from.size(); ++index) {
    start += from[index] / static_cast<double>(from.size());
    end += to[index] / static_cast<double>(from.size());
  }
  Matrix3d covariance = Matrix3d::Zero();
  for (size_t index = 0; index < from.size(); ++index)
    covariance += (to[index] - end) * (from[index] - start).transpose();
  Eigen::Isometry3d motion = Eigen::Isometry3d::Identity();
  motion.linear() = rotation_near(covariance, Matrix3d::Identity(), dimension);
  motion.translation() = end - motion.linear() * start;
  double left = 0;
  for (size_t index = 0; index < from.size(); ++index) left += (motion * from[index] - to[index]).squaredNorm();
  return {motion, left};
}

Skeleton::Skeleton(std::vector<Vec3> joints, std::vector<int> parents, int dimension)
    : joints_(std::move(joints)),
      parents_(std::move(parents)),
      children_(joints_.size()),
      dimension_(dimension),
      of_joints_(joints_.size(), Matrix3d::Identity()),
      of_bones_(of_joints_) {
  parents_.resize(joints_.size(), -1);
  for (int joint = 0; joint < std::ssize(joints_); ++joint)
    (parents_[joint] < 0 ? order_ : children_[parents_[joint]]).push_back(joint);
  for (size_t at = 0; at < order_.size(); ++at)
    order_.insert(order_.end(), children_[order_[at]].begin(), children_[order_[at]].end());
}

bool Skeleton::has_bones() const {
  return std::ranges::any_of(parents_, [](int parent) { return parent >= 0; });
}

Matrix3d Skeleton::aim(int joint, const Matrix3d& guess, std::span<const Vec3> targets) const {
  Matrix3d covariance = Matrix3d::Zero();
  for (const int child : children_[joint])
    covariance += (targets[child] - targets[joint]) * (joints_[child] - joints_[joint]).transpose();
  return rotation_near(covariance, guess, dimension_);
}

/// A single bone cannot tell its own twist. The first joint that forks can, and so can a chain that moves as a whole.
Matrix3d Skeleton::guess_for_root(int root, std::span<const Vec3> targets) const {
  int fork = root;
  while (children_[fork].size() == 1) fork = children_[fork][0];
  if (!is_last(fork)) return aim(fork, Matrix3d::Identity(), targets);
  const auto [motion, left] = best_motion(joints_, targets, dimension_);
  return left < 1e-8 ? Matrix3d(motion.linear()) : Matrix3d::Identity();
}

double Skeleton::pose(std::span<const Vec3> targets, std::span<const Vec3> turns) {
  double largest = 0;
  const auto set = [&](Matrix3d& rotation, const Matrix3d& value) {
    largest = std::max(largest, angle_between(rotation, value));
    rotation = value;
  };
  for (const int joint : order_) {
    const int parent = parents_[joint];
    if (parent >= 0) {
      const Matrix3d own = (targets[joint] - targets[parent]) * (joints_[joint] - joints_[parent]).transpose();
      set(of_bones_[joint], rotation_near(own, of_joints_[parent], dimension_));
    }
    const Matrix3d turn = Eigen::AngleAxisd(turns[joint].norm(), turns[joint].normalized()).matrix();
    const Matrix3d guess = parent >= 0             ? of_bones_[joint] * turn
                           : turns[joint].isZero() ? guess_for_root(joint, targets)
                                                   : turn;
    set(of_joints_[joint], aim(joint, guess, targets));
  }
  return largest;
}

Vec3 Skeleton::carry(Part part, const Vec3& point, std::span<const Vec3> targets) const {
  if (part.is_tip) return targets[part.joint] + rotation(part) * (point - joints_[part.joint]);
  const int parent = parents_[part.joint];
  const Vec3 bone = joints_[part.joint] - joints_[parent], offset = point - joints_[parent];
  const double along = offset.dot(bone) / bone.squaredNorm();
  return targets[parent] + along * (targets[part.joint] - targets[parent]) + rotation(part) * (offset - along * bone);
}

}  // namespace rigid

void check_pins(const Pins& pins) {
  const auto count = static_cast<int>(pins.rest.rows());
  if (count > 0 && pins.rest.cols() != 2 && pins.rest.cols() != 3)
    fail("pins need 2 or 3 coordinates, not ", pins.rest.cols());
  if (!pins.parents.empty() && std::ssize(pins.parents) != count)
    fail("there are ", count, " joints, but ", pins.parents.size(), " parents");
  for (int pin = 0; pin < count; ++pin) {
    if (!pins.rest.row(pin).allFinite()) fail(rigid::name_of(pins, pin), " has a coordinate that is not finite");
    if (!pins.parents.empty() && (pins.parents[pin] < -1 || pins.parents[pin] >= count))
      fail(rigid::name_of(pins, pin), " has the parent ", pins.parents[pin], ", which is not there");
  }
  std::vector<int> reached_from(pins.parents.size(), -1);
  for (int first = 0; first < std::ssize(pins.parents); ++first) {
    int joint = first;
    for (; joint >= 0 && reached_from[joint] < 0; joint = pins.parents[joint]) reached_from[joint] = first;
    if (joint >= 0 && reached_from[joint] == first)
      fail(rigid::name_of(pins, joint), " is its own ancestor, in a cycle of parents");
  }
}

}  // namespace vbc
