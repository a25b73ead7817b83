#include "pose/bones/skeleton.hpp"

#include "base/geometry/rotation.hpp"
#include "pose/pin_set.hpp"

namespace vbc::rigid {
namespace {

using Eigen::Matrix3d;

class JointSolver {
 public:
  JointSolver(const Skeleton& skeleton, const PinSet& pins)
      : skeleton_(skeleton), rest_(skeleton.joints), pins_(pins), dimension_(pins.cage.dimension()) {}

  [[nodiscard]] Matrix3d rotation(int joint, const Matrix3d& of_parent) const {
    if (pins_.has_maps) return rotation_near(pins_.maps[joint], of_parent, dimension_);
    const Vec3& own = pins_.turns[joint];
    const Matrix3d turn = Eigen::AngleAxisd(own.norm(), own.normalized()).matrix();
    if (skeleton_.parents[joint] < 0) return aim(joint, own.isZero(0) ? guess_for_root(joint) : turn);
    return aim(joint, rotation_near(bone_covariance(joint), of_parent, dimension_) * turn);
  }

  /// The user's factors along and across the joint's bone.
  [[nodiscard]] Matrix3d sizing(int joint) const {
    const Vec3 along = axis(joint);
    const Eigen::Vector2d& size = pins_.sizes[joint];
    Matrix3d map = size[1] * Matrix3d::Identity() + (size[0] - size[1]) * along * along.transpose();
    if (dimension_ == 2) map(2, 2) = 1;
    return map;
  }

  /// A single bone whose ends the targets part takes its flesh along.
  [[nodiscard]] Matrix3d stretch(int joint) const {
    if (skeleton_.children[joint].size() != 1) return Matrix3d::Identity();
    const int child = skeleton_.children[joint][0];
    const double before = (rest_[child] - rest_[joint]).norm(),
                 after = (pins_.targets[child] - pins_.targets[joint]).norm();
    constexpr double kShortest = 1e-2;  // a shorter bone only slides its child
    return Matrix3d::Identity() + (after - before) / std::max(before, kShortest) * std::min(before / kShortest, 1.0) *
                                      axis(joint) * axis(joint).transpose();
  }

 private:
  [[nodiscard]] Vec3 axis(int joint) const {
    const std::vector<int>& children = skeleton_.children[joint];
    if (const int parent = skeleton_.parents[joint]; children.size() != 1 && parent >= 0)
      return (rest_[joint] - rest_[parent]).normalized();
    if (children.empty()) return Vec3::Zero();
    const int furthest =
        std::ranges::max(children, {}, [&](int child) { return (rest_[child] - rest_[joint]).norm(); });
    return (rest_[furthest] - rest_[joint]).normalized();
  }

  /// Of the bone that ends at the joint.
  [[nodiscard]] Matrix3d bone_covariance(int joint) const {
    const int parent = skeleton_.parents[joint];
    return (pins_.targets[joint] - pins_.targets[parent]) * (rest_[joint] - rest_[parent]).transpose();
  }

  /// The rotation nearest to `guess` that points the joint at its children's targets.
  [[nodiscard]] Matrix3d aim(int joint, const Matrix3d& guess) const {
    Matrix3d covariance = Matrix3d::Zero();
    for (const int child : skeleton_.children[joint]) covariance += bone_covariance(child);
    return rotation_near(covariance, guess, dimension_);
  }

  /// A single bone cannot tell its own roll. The first joint that forks can. So can the first bend of a chain, as far
  /// as the targets keep that bend.
  [[nodiscard]] Matrix3d guess_for_root(int root) const {
    int end = root;
    while (skeleton_.children[end].size() == 1) end = skeleton_.children[end][0];
    if (!skeleton_.is_last(end)) return aim(end, Matrix3d::Identity());
    if (end == root) return Matrix3d::Identity();

    const int second = skeleton_.children[root][0];
    const Vec3 along = axis(root);
    const auto bend = [&](int joint) { return (rest_[joint] - rest_[root]).cross(along).norm(); };
    int third = second;
    while (third != end && bend(third) < 0.01) third = skeleton_.children[third][0];
    const auto [motion, left] =
        best_motion(std::array{rest_[root], rest_[second], rest_[third]},
                    std::array{pins_.targets[root], pins_.targets[second], pins_.targets[third]}, dimension_);
    const double trust = 1 / (1 + std::pow(left / (0.01 * bend(third) * bend(third) + 1e-12), 2));
    const Eigen::Quaterniond unrolled(aim(root, Matrix3d::Identity())), rolled(aim(root, motion.linear()));
    return unrolled.slerp(trust, rolled).matrix();
  }

  const Skeleton& skeleton_;
  const std::vector<Vec3>& rest_;
  const PinSet& pins_;
  int dimension_;
};

}  // namespace

Skeleton::Skeleton(std::vector<Vec3> own_joints, std::vector<int> own_parents)
    : joints(std::move(own_joints)), parents(std::move(own_parents)), children(joints.size()) {
  parents.resize(joints.size(), -1);
  for (int joint = 0; joint < count(); ++joint)
    (parents[joint] < 0 ? order : children[parents[joint]]).push_back(joint);
  for (size_t at = 0; at < order.size(); ++at)
    order.insert(order.end(), children[order[at]].begin(), children[order[at]].end());
}

Eigen::VectorXf Skeleton::beyond(int joint) const {
  Eigen::VectorXf is_beyond = Eigen::VectorXf::Unit(count(), joint);
  for (const int other : order) is_beyond[other] += parents[other] < 0 ? 0 : is_beyond[parents[other]];
  return is_beyond;
}

std::vector<int> Skeleton::mirror_images(int axis, double middle, double tolerance) const {
  std::vector<int> images(joints.size(), -1), roots;
  std::ranges::copy_if(order, std::back_inserter(roots), [&](int joint) { return parents[joint] < 0; });
  for (const int joint : order) {
    Vec3 image = joints[joint];
    image[axis] = 2 * middle - image[axis];
    const std::vector<int>& choices = parents[joint] < 0 ? roots : children[images[parents[joint]]];
    // Of joints at one place, as two collar bones may be, the next joint tells which is meant.
    const auto cost = [&](int other) {
      if (is_last(joint) || is_last(other)) return (joints[other] - image).norm();
      Vec3 next = joints[children[joint][0]];
      next[axis] = 2 * middle - next[axis];
      return (joints[other] - image).norm() + 1e-3 * (joints[children[other][0]] - next).norm();
    };
    if (choices.empty()) return {};
    images[joint] = std::ranges::min(choices, {}, cost);
    if ((joints[images[joint]] - image).norm() > tolerance) return {};
  }
  return std::ranges::all_of(order, [&](int joint) { return images[images[joint]] == joint; }) ? images
                                                                                               : std::vector<int>();
}

void pose_joints(const Skeleton& skeleton, const PinSet& pins, std::span<JointMotion> motions) {
  const JointSolver solver(skeleton, pins);
  for (const int joint : skeleton.order) {
    const int parent = skeleton.parents[joint];
    const Vec3& rest = skeleton.joints[joint];
    const Matrix3d of_parent = parent < 0 ? Matrix3d::Identity() : motions[parent].turn.matrix(),
                   rotation = solver.rotation(joint, of_parent);
    Vec3 unturned = rest, place = pins.targets[joint];
    if (parent >= 0) {
      const Vec3 bone = solver.sizing(parent) * of_parent.transpose() * (pins.targets[joint] - pins.targets[parent]);
      unturned = motions[parent].shaping * skeleton.joints[parent] + bone;
      place = motions[parent].of_prop * skeleton.joints[parent] + of_parent * bone;
    }
    JointMotion& motion = motions[joint];
    motion.shaping.linear() = pins.has_maps ? Matrix3d(rotation.transpose() * pins.maps[joint])
                                            : solver.sizing(joint) * solver.stretch(joint);
    motion.shaping.translation() = unturned - motion.shaping.linear() * rest;
    motion.of_prop.linear() = pins.has_maps ? pins.maps[joint] : rotation;
    motion.of_prop.translation() = place - motion.of_prop.linear() * rest;
    motion.turn = Eigen::Quaterniond(rotation).normalized();
    const Vec3 half = (place - rotation * unturned) / 2;
    motion.shift = Eigen::Quaterniond(0, half.x(), half.y(), half.z()) * motion.turn;
  }
}

}  // namespace vbc::rigid
