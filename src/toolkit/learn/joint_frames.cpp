#include "learn/joint_frames.hpp"

#include "base/geometry/rotation.hpp"
#include "pose/bones/skeleton.hpp"
#include "pose/pin_set.hpp"

namespace vbc::learning {
namespace {

Eigen::Affine3d from_unit_box(const Cage& cage) {
  const UnitBox& box = cage.data().box;
  Eigen::Affine3d map(Eigen::Matrix3d::Zero());
  for (int axis = 0; axis < 3; ++axis) {
    const int row = cage.vertices().cols() == 2 ? axis : box.axes[axis];
    map(row, axis) = box.size;
    map(row, 3) = box.origin[axis];
  }
  return map;
}

}  // namespace

std::vector<Matrices> joint_motions(const Cage& cage, const Pins& joints, std::span<const PinTargets> poses) {
  rigid::PinSet pins(cage, {joints.rest, joints.parents, joints.names});
  const rigid::Skeleton skeleton(pins.rest, joints.parents);
  const Eigen::Affine3d from_unit = from_unit_box(cage), to_unit = from_unit.inverse();
  std::vector<rigid::JointMotion> motions(pins.count());
  std::vector<Matrices> all;
  for (const auto& [positions, turns, sizes, maps] : poses) {
    pins.read(positions, turns, sizes, maps);
    pose_joints(skeleton, pins, motions);
    Matrices& frames = all.emplace_back();
    for (const rigid::JointMotion& motion : motions) {
      const Eigen::Translation3d shift(2 * (motion.shift * motion.turn.conjugate()).vec());
      frames.push_back(from_unit * shift * motion.turn * motion.shaping * to_unit);
    }
  }
  return all;
}

RestFrames::RestFrames(const Cage& cage, const Pins& joints) : parents(joints.parents) {
  parents.resize(joints.rest.rows(), -1);
  for (const Vec3& joint : cage.data().box.to_unit(joints.rest, "the joints"))
    rest.emplace_back(Eigen::Translation3d(from_unit_box(cage) * joint));
  offsets.assign(rest.size(), Eigen::Affine3d::Identity());
  Matrices worlds;
  for (const Pins::Node& node : joints.nodes) {
    const Eigen::Affine3d above = node.parent < 0 ? Eigen::Affine3d::Identity() : worlds.at(node.parent);
    worlds.push_back(above * Eigen::Affine3d(Eigen::Matrix4d::Map(node.matrix.data())));
    // A joint that is hidden by a scale of zero keeps plain axes.
    if (node.joint < 0 || !worlds.back().inverse().matrix().allFinite()) continue;
    rest.at(node.joint) = worlds.back();
    offsets[node.joint] = parents[node.joint] < 0 ? above : rest[parents[node.joint]].inverse() * above;
  }
}

Points RestFrames::channels(const std::vector<Matrices>& motions) const {
  Points rows(motions.size(), player::kJointChannels * rest.size());
  for (Eigen::Index frame = 0; frame < rows.rows(); ++frame) {
    for (int joint = 0; joint < std::ssize(rest); ++joint) {
      const int parent = parents[joint];
      const Eigen::Affine3d above =
          parent < 0 ? offsets[joint] : motions[frame][parent] * rest[parent] * offsets[joint];
      Eigen::Affine3d own = above.inverse() * motions[frame][joint] * rest[joint];
      if (!own.matrix().allFinite())
        own = (parent < 0 ? offsets[joint] : rest[parent] * offsets[joint]).inverse() * rest[joint];
      Vec3 scale = own.linear().colwise().norm();
      if (own.linear().determinant() < 0) scale.x() = -scale.x();
      Eigen::Vector4d turn =
          Eigen::Quaterniond(best_rotation(own.linear() * scale.cwiseSign().asDiagonal(), 3)).coeffs();
      const Eigen::Index first = Eigen::Index{player::kJointChannels} * joint;
      if (frame > 0 && turn.dot(rows.row(frame - 1).segment<4>(first)) < 0) turn = -turn;
      rows.row(frame).segment<player::kJointChannels>(first) << turn.transpose(), own.translation().transpose(),
          scale.transpose();
    }
  }
  return rows;
}

Points model_matrices(const Matrices& motions, const Matrices& rest) {
  Points matrices(rest.size(), 16);
  for (size_t joint = 0; joint < rest.size(); ++joint)
    Eigen::Matrix4d::Map(matrices.data() + 16 * joint) = (motions[joint] * rest[joint]).matrix();
  return matrices;
}

}  // namespace vbc::learning
