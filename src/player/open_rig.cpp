// Checks a rig from anyone, so that posing by it need check nothing.
#include "numbers.hpp"
#include "rig_view.hpp"

namespace vbc::player {
namespace {

constexpr uint32_t kMostOfEach = 0xffff;

bool joints_are_sound(const RigView& view) {
  const uint32_t count = view.header.joint_count;
  for (uint32_t index = 0; index < count; ++index) {
    const char* bytes = view.at(view.joints) + sizeof(RigJoint) * index;
    const auto joint = read<RigJoint>(bytes);
    const auto other = [&](size_t at) { return read<RigJoint>(view.at(view.joints), at); };
    if (!are_moderate_doubles(bytes, 3 * sizeof(Frame) / sizeof(double)) ||
        !are_moderate_floats(bytes + offsetof(RigJoint, least), size_t{2} * kFeatures) ||
        joint.name >= view.header.name_bytes || joint.rank >= count || other(joint.rank).ranked != index ||
        joint.parent < -1 || joint.parent >= static_cast<int32_t>(count) ||
        (joint.parent >= 0 && other(joint.parent).rank >= joint.rank))
      return false;
  }
  return true;
}

bool map_is_sound(const RigView& view) {
  const RigHeader& header = view.header;
  uint64_t term_count = 0;
  for (size_t index = 0; index < header.cage_count && header.joint_count > 0; ++index) {
    const auto vertex = read<RigVertex>(view.at(view.vertices), index);
    if (!are_moderate_floats(view.at(view.vertices) + sizeof(RigVertex) * index, 4)) return false;
    for (const uint16_t joint : vertex.joints) {
      if (joint >= header.joint_count) return false;
    }
    term_count += vertex.term_count;
  }
  if (term_count != header.term_count ||
      !are_moderate_floats(view.at(view.terms), static_cast<size_t>(view.clips - view.terms) / sizeof(float)))
    return false;
  for (size_t index = 0; index < header.term_count; ++index) {
    const auto joint = read<float>(view.at(view.terms) + sizeof(RigTerm) * index);
    if (joint < 0 || joint >= static_cast<float>(header.joint_count)) return false;
  }
  return true;
}

bool clips_are_sound(const RigView& view) {
  uint64_t key = 0;
  for (size_t index = 0; index < view.header.clip_count; ++index) {
    const auto clip = read<RigClip>(view.at(view.clips), index);
    if (!are_moderate_doubles(view.at(view.clips) + sizeof(RigClip) * index, 1) || clip.seconds < 0 ||
        clip.name >= view.header.name_bytes || clip.frame_count == 0 || clip.first_key != key ||
        !are_moderate_floats(view.channels_of(index), 2 * static_cast<size_t>(view.channel_count)))
      return false;
    for (size_t channel = 0; channel < view.channel_count; ++channel)
      key += read<RigChannel>(view.channels_of(index), channel).step != 0 ? clip.frame_count : 0;
    if (key > view.header.key_count) return false;
  }
  return true;
}

vbc_play_status check_rig(const char* bytes, size_t size) {
  if (size < 8 || read<uint32_t>(bytes) != kRigMagic) return VBC_PLAY_NO_RIG;
  if (read<uint32_t>(bytes, 1) > kRigVersion) return VBC_PLAY_NEWER_FORMAT;
  if (size < sizeof(RigHeader)) return VBC_PLAY_DAMAGED;
  const RigView view(bytes);
  const RigHeader& header = view.header;
  const bool is_sound = header.version == kRigVersion && header.cage_count > 0 && header.cage_count < kMostOfEach &&
                        header.joint_count < kMostOfEach && header.key_count <= size &&
                        (header.columns == 2 || header.columns == 3) && header.name_bytes > 0 && view.end <= size &&
                        *view.at(view.end - 1) == 0 &&
                        are_moderate_doubles(view.at(view.cage), size_t{3} * header.cage_count) &&
                        joints_are_sound(view) && map_is_sound(view) && clips_are_sound(view);
  return is_sound ? VBC_PLAY_OK : VBC_PLAY_DAMAGED;
}

}  // namespace
}  // namespace vbc::player

vbc_play_status vbc_play_open_rig(const void* bytes, size_t size, vbc_rig* rig) {
  namespace player = vbc::player;
  if (rig == nullptr) return VBC_PLAY_BAD_JOB;
  *rig = {};
  const char* start = static_cast<const char*>(bytes);
  // In a binding, the rig follows the tiles. A model has it alone.
  vbc_playable binding{};
  if (bytes == nullptr || size < 4 || player::read<uint32_t>(start) != player::kRigMagic) {
    if (const vbc_play_status status = vbc_play_open(bytes, size, &binding)) return status;
    const player::TileView tiles(binding.data);
    start = tiles.at(tiles.sections.end);
    size -= static_cast<size_t>(start - static_cast<const char*>(bytes));
  }
  if (const vbc_play_status status = player::check_rig(start, size)) return status;
  const player::RigView view(start);
  const player::RigHeader& header = view.header;
  if (binding.data != nullptr && binding.cage_vertex_count != header.cage_count) return VBC_PLAY_DAMAGED;
  *rig = {header.cage_count,
          header.joint_count,
          header.clip_count,
          sizeof(player::JointState) * header.joint_count + 2 * sizeof(float) * static_cast<size_t>(view.channel_count),
          static_cast<int32_t>(header.columns),
          start};
  return VBC_PLAY_OK;
}

vbc_play_status vbc_play_joint(const vbc_rig* rig, size_t index, vbc_joint* joint) {
  namespace player = vbc::player;
  if (rig == nullptr || index >= rig->joint_count || joint == nullptr) return VBC_PLAY_BAD_JOB;
  const player::RigView view(rig->data);
  const auto own = player::read<player::RigJoint>(view.at(view.joints), index);
  *joint = {view.at(view.names + own.name), own.parent, {}};
  for (size_t column = 0; column < 4; ++column)
    std::memcpy(joint->rest + 4 * column, own.rest.at[column], 3 * sizeof(double));
  joint->rest[15] = 1;
  return VBC_PLAY_OK;
}

vbc_play_status vbc_play_clip(const vbc_rig* rig, size_t index, vbc_clip* clip) {
  namespace player = vbc::player;
  if (rig == nullptr || index >= rig->clip_count || clip == nullptr) return VBC_PLAY_BAD_JOB;
  const player::RigView view(rig->data);
  const auto own = player::read<player::RigClip>(view.at(view.clips), index);
  *clip = {view.at(view.names + own.name), own.frame_count, own.seconds};
  return VBC_PLAY_OK;
}
