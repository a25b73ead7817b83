// Lays a rig out for the player.
#pragma once

#include "base/bytes/rig_bytes.hpp"
#include "learn/joint_frames.hpp"

namespace vbc::learning {

struct CageMap {
  std::vector<player::RigVertex> vertices;
  std::vector<player::RigTerm> terms;  // vertex by vertex
  Eigen::MatrixXf least, most;         // a column for each joint
};

class RigWriter {
 public:
  explicit RigWriter(Cage cage) : cage_(std::move(cage)) {}

  void set_joints(const Pins& joints, const RestFrames& frames, CageMap map);
  /// A row of `channels` is a frame.
  void add_clip(const ClipInfo& clip, const Points& channels);
  [[nodiscard]] RigBytes finish() const;

 private:
  uint32_t add_name(const std::string& name);

  Cage cage_;
  std::vector<player::RigJoint> joints_;
  CageMap map_;
  std::vector<player::RigClip> clips_;
  std::vector<player::RigChannel> channels_;
  std::vector<uint16_t> keys_;
  std::string names_ = std::string(1, '\0');
};

/// The posed cage, by the player. The joints are model_matrices.
Points cage_from_joints(const vbc_rig& rig, const Points& joints);

}  // namespace vbc::learning
