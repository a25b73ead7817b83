// A rig as it is played: a map from joints to the posed cage, and clips. docs/files.md explains it.
#pragma once

#include "tile_view.hpp"

namespace vbc::player {

constexpr uint32_t kRigMagic = 0x52434256;  // "VBCR"
constexpr uint32_t kRigVersion = 1;

/// A joint's features are the entries of its motion against its parent's, less the identity, column by column.
constexpr int kFeatures = 9;
/// A joint's quaternion, translation and scale.
constexpr int kJointChannels = 10;

struct RigHeader {
  uint32_t magic, version;
  uint32_t cage_count, columns;
  uint32_t joint_count, term_count, clip_count, name_bytes;
  uint64_t key_count;
};

/// An affine map, as four columns.
struct Frame {
  double at[4][3];
};

struct RigJoint {
  Frame rest, inverse_rest;
  Frame offset;  // from the parent joint, through any nodes between, to where the joint's own motion starts
  float least[kFeatures], most[kFeatures];  // of the features that it was taught
  int32_t parent;
  uint32_t name;
  uint32_t rank, ranked;  // its place in an order with parents first, and the joint that has this place there
};

struct RigVertex {
  float weights[4];  // of a linear skin
  uint16_t joints[4];
  uint32_t term_count;
};

/// Corrects a cage vertex by a joint's features, along the axes of the joint's parent.
struct RigTerm {
  float joint;  // not an integer, whose bits would be a slow denormal in a vector that reads past the term before
  float shifts[kFeatures][3];
};

/// Its channels are the joints' if the rig has any, and else the cage's motions.
struct RigClip {
  double seconds;
  uint32_t name, frame_count;
  uint64_t first_key;
};

/// Its value is base + step × key. Only channels with a step have keys, which have 16 bits and come frame by frame.
struct RigChannel {
  float base, step;
};

struct RigView {
  explicit RigView(const void* data) : bytes(static_cast<const char*>(data)), header(read<RigHeader>(bytes)) {}

  [[nodiscard]] const char* at(uint64_t offset) const { return bytes + static_cast<size_t>(offset); }
  [[nodiscard]] const char* channels_of(size_t clip) const {
    return at(channels + sizeof(RigChannel) * channel_count * clip);
  }

  const char* bytes;
  RigHeader header;
  uint64_t channel_count =
      header.joint_count > 0 ? uint64_t{kJointChannels} * header.joint_count : uint64_t{3} * header.cage_count;
  // Where the parts start. A float of padding follows the terms.
  uint64_t cage = sizeof(RigHeader);
  uint64_t joints = cage + uint64_t{3} * sizeof(double) * header.cage_count;
  uint64_t vertices = joints + uint64_t{sizeof(RigJoint)} * header.joint_count;
  uint64_t terms = vertices + (header.joint_count > 0 ? uint64_t{sizeof(RigVertex)} * header.cage_count : 0);
  uint64_t clips = terms + uint64_t{sizeof(RigTerm)} * header.term_count + sizeof(float);
  uint64_t channels = clips + uint64_t{sizeof(RigClip)} * header.clip_count;
  uint64_t keys = channels + sizeof(RigChannel) * channel_count * header.clip_count;
  uint64_t names = keys + sizeof(uint16_t) * header.key_count;
  uint64_t end = names + header.name_bytes;
};

/// What a call keeps of each joint in its scratch memory. Two arrays of channels follow those.
struct JointState {
  Frame world, motion;
  float features[kFeatures + 1];
  float axes[3][4];  // the parent's motion, without its shift
};

/// `parent` and `own` are motions from rest. All features are zero under a parent that has no size.
void find_features(const Frame& parent, const Frame& own, float* features);

}  // namespace vbc::player
