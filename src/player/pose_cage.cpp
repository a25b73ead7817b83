// The posed cage, from joints or from clips.
#include "arrays.hpp"
#include "lanes.hpp"
#include "rig_view.hpp"

namespace vbc::player {
namespace {

constexpr Frame kIdentity{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {0, 0, 0}}};

/// A joint's corrections count half where its features are this far outside those that it was taught.
constexpr float kFade = 0.6F;

Frame times(const Frame& outer, const Frame& inner) {
  Frame result{};
  for (int column = 0; column < 4; ++column) {
    const double* own = inner.at[column];
    for (int row = 0; row < 3; ++row)
      result.at[column][row] = outer.at[0][row] * own[0] + outer.at[1][row] * own[1] + outer.at[2][row] * own[2] +
                               (column == 3 ? outer.at[3][row] : 0);
  }
  return result;
}

/// From a matrix, or from a quaternion of any length, a translation and perhaps a scale.
Frame frame_of(const Array& joints, size_t joint) {
  const auto at = [&](int column) { return joints.get(joint, column); };
  Frame frame{};
  if (joints.columns == 16) {
    for (int entry = 0; entry < 12; ++entry) frame.at[entry / 3][entry % 3] = at(entry + entry / 3);
    return frame;
  }
  const double x = at(0), y = at(1), z = at(2), w = at(3), two = 2 / (x * x + y * y + z * z + w * w + 1e-100);
  frame = {{{1 - two * (y * y + z * z), two * (x * y + z * w), two * (x * z - y * w)},
            {two * (x * y - z * w), 1 - two * (x * x + z * z), two * (y * z + x * w)},
            {two * (x * z + y * w), two * (y * z - x * w), 1 - two * (x * x + y * y)},
            {at(4), at(5), at(6)}}};
  for (int entry = 0; entry < 9 && joints.columns == kJointChannels; ++entry)
    frame.at[entry / 3][entry % 3] *= at(7 + entry / 3);
  return frame;
}

void fade_features(const RigJoint& joint, float* features) {
  float excess = 0;
  for (int at = 0; at < kFeatures; ++at) {
    const float above = features[at] - joint.most[at], below = joint.least[at] - features[at];
    excess += above > 0 ? above * above : below > 0 ? below * below : 0;
  }
  const float share = 1 / (1 + excess * excess / (kFade * kFade * kFade * kFade));
  for (int at = 0; at < kFeatures; ++at) features[at] *= share;
}

void place_joints(const RigView& view, const Array& given, JointState* states) {
  const char* joints = view.at(view.joints);
  for (size_t rank = 0; rank < view.header.joint_count; ++rank) {
    const auto index = read<uint32_t>(joints + sizeof(RigJoint) * rank + offsetof(RigJoint, ranked));
    const auto joint = read<RigJoint>(joints, index);
    JointState& own = states[index];
    own.world = frame_of(given, index);
    if (given.columns != 16)
      own.world = times(joint.parent < 0 ? joint.offset : times(states[joint.parent].world, joint.offset), own.world);
    own.motion = times(own.world, joint.inverse_rest);
    const Frame& parent = joint.parent < 0 ? own.motion : states[joint.parent].motion;
    find_features(parent, own.motion, own.features);
    fade_features(joint, own.features);
    for (int entry = 0; entry < 12; ++entry)
      own.axes[entry / 4][entry % 4] = entry % 4 == 3 ? 0 : static_cast<float>(parent.at[entry / 4][entry % 4]);
  }
  // What is left of a motion is its shift of each point, which is exactly none at rest.
  for (size_t index = 0; index < view.header.joint_count; ++index) {
    for (int axis = 0; axis < 3; ++axis) states[index].motion.at[axis][axis] -= 1;
  }
}

/// That many of these hold a vector and a spare lane.
using Floats = Lanes<kPlainWidth>::Floats;
constexpr int kParts = 4 / kPlainWidth;

void add_term(const char* term, const JointState* states, Floats* sum) {
  const JointState& joint = states[static_cast<int>(read<float>(term))];
  Floats shift[kParts];
  for (int part = 0; part < kParts; ++part) {
    const auto product = [&](int at) {
      return joint.features[at] * read<Floats>(term + sizeof(float) * (1 + 3 * at), part);
    };
    shift[part] = (product(0) + product(1) + product(2)) + (product(3) + product(4) + product(5)) +
                  (product(6) + product(7) + product(8));
  }
  for (int part = 0; part < kParts; ++part) {
    const auto along = [&](int axis) {
      return read<float>(reinterpret_cast<const char*>(shift), axis) *
             read<Floats>(reinterpret_cast<const char*>(joint.axes[axis]), part);
    };
    sum[part] += along(0) + along(1) + along(2);
  }
}

vbc_play_status pose_by_joints(const RigView& view, const Array& joints, JointState* states, const Array& cage) {
  if (!joints.is_finite(view.header.joint_count)) return VBC_PLAY_NOT_FINITE;
  place_joints(view, joints, states);
  const char* term = view.at(view.terms);
  for (size_t index = 0; index < view.header.cage_count; ++index) {
    const auto vertex = read<RigVertex>(view.at(view.vertices), index);
    Floats correction[kParts] = {};
    for (uint32_t count = 0; count < vertex.term_count; ++count, term += sizeof(RigTerm))
      add_term(term, states, correction);
    const char* rest = view.at(view.cage) + 3 * sizeof(double) * index;
    const double x = read<double>(rest, 0), y = read<double>(rest, 1), z = read<double>(rest, 2);
    double place[3] = {x, y, z};
    for (int k = 0; k < 4 && vertex.weights[k] != 0; ++k) {
      const auto& motion = states[vertex.joints[k]].motion.at;
      for (int axis = 0; axis < 3; ++axis)
        place[axis] +=
            vertex.weights[k] * (motion[0][axis] * x + motion[1][axis] * y + motion[2][axis] * z + motion[3][axis]);
    }
    for (int axis = 0; axis < cage.columns; ++axis)
      cage.set(index, axis, place[axis] + read<float>(reinterpret_cast<const char*>(correction), axis));
  }
  return cage.is_finite(view.header.cage_count) ? VBC_PLAY_OK : VBC_PLAY_NOT_FINITE;
}

void sample(const RigView& view, const vbc_clip_time& time, float* values) {
  const auto clip = read<RigClip>(view.at(view.clips), time.clip);
  double share = clip.seconds > 1e-9 ? time.seconds / clip.seconds : 0;
  if (time.loops != 0 && share > -0x1p52 && share < 0x1p52) {
    share -= static_cast<double>(static_cast<int64_t>(share));
    share += share < 0 ? 1 : 0;
  }
  const double place = (share < 0 ? 0 : share > 1 ? 1 : share) * (clip.frame_count - 1);
  const auto frame = static_cast<size_t>(place), next = frame + (frame + 1 < clip.frame_count ? 1 : 0);
  const auto part = static_cast<float>(place - static_cast<double>(frame));
  const char *channels = view.channels_of(time.clip), *keys = view.at(view.keys + sizeof(uint16_t) * clip.first_key);
  size_t width = 0;
  for (size_t at = 0; at < view.channel_count; ++at) width += read<RigChannel>(channels, at).step != 0 ? 1 : 0;
  for (size_t at = 0, column = 0; at < view.channel_count; ++at) {
    const auto [base, step] = read<RigChannel>(channels, at);
    values[at] = base;
    if (step == 0) continue;
    const float from = read<uint16_t>(keys, frame * width + column), to = read<uint16_t>(keys, next * width + column);
    values[at] += step * (from + part * (to - from));
    ++column;
  }
}

void blend_into(const RigView& view, float* values, float* others, float share) {
  for (size_t joint = 0; joint < view.header.joint_count; ++joint) {
    const float* own = values + kJointChannels * joint;
    float* other = others + kJointChannels * joint;
    if (own[0] * other[0] + own[1] * other[1] + own[2] * other[2] + own[3] * other[3] >= 0) continue;
    for (int at = 0; at < 4; ++at) other[at] = -other[at];  // the short way round
  }
  for (size_t at = 0; at < view.channel_count; ++at) values[at] += share * (others[at] - values[at]);
}

bool can_pose(const vbc_rig* rig, const void* scratch, const vbc_play_output* cage) {
  return rig != nullptr && rig->data != nullptr && scratch != nullptr &&
         reinterpret_cast<uintptr_t>(scratch) % 8 == 0 && cage != nullptr &&
         Array(*cage, rig->columns).has(rig->columns, rig->columns);
}

}  // namespace

void find_features(const Frame& parent, const Frame& own, float* features) {
  double inverse[3][3];  // by rows, times the determinant
  for (int row = 0; row < 3; ++row) {
    const double *one = parent.at[(row + 1) % 3], *other = parent.at[(row + 2) % 3];
    for (int at = 0; at < 3; ++at)
      inverse[row][at] = one[(at + 1) % 3] * other[(at + 2) % 3] - one[(at + 2) % 3] * other[(at + 1) % 3];
  }
  const auto dot = [](const double* a, const double* b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; };
  const double volume = dot(inverse[0], parent.at[0]), scale = volume * volume > 1e-60 ? 1 / volume : 0;
  constexpr double kLargestFeature = 100;
  for (int at = 0; at < kFeatures; ++at) {
    const double value = scale * dot(inverse[at % 3], own.at[at / 3]) - (scale != 0 ? kIdentity.at[at / 3][at % 3] : 0);
    features[at] = value * value < kLargestFeature * kLargestFeature ? static_cast<float>(value) : 0;
  }
}

}  // namespace vbc::player

vbc_play_status vbc_play_cage_from_joints(const vbc_rig* rig, const vbc_play_input* joints, void* scratch,
                                          const vbc_play_output* cage) {
  namespace player = vbc::player;
  if (!player::can_pose(rig, scratch, cage) || joints == nullptr) return VBC_PLAY_BAD_JOB;
  if (rig->joint_count == 0) return VBC_PLAY_NO_RIG;
  const player::Array given(*joints, 16);
  if (!given.has(7, 7) && !given.has(10, 10) && !given.has(16, 16)) return VBC_PLAY_BAD_JOB;
  return player::pose_by_joints(player::RigView(rig->data), given, static_cast<player::JointState*>(scratch),
                                {*cage, rig->columns});
}

vbc_play_status vbc_play_cage_from_clips(const vbc_rig* rig, const vbc_clip_time* first, const vbc_clip_time* second,
                                         double blend, void* scratch, const vbc_play_output* cage) {
  namespace player = vbc::player;
  if (!player::can_pose(rig, scratch, cage) || first == nullptr) return VBC_PLAY_BAD_JOB;
  const vbc_clip_time& last = second != nullptr ? *second : *first;
  const double numbers[] = {first->seconds, last.seconds, blend};
  if (!player::are_moderate_doubles(reinterpret_cast<const char*>(numbers), 3)) return VBC_PLAY_NOT_FINITE;
  if (first->clip >= rig->clip_count || last.clip >= rig->clip_count || blend < 0 || blend > 1) return VBC_PLAY_BAD_JOB;

  const player::RigView view(rig->data);
  auto* states = static_cast<player::JointState*>(scratch);
  auto* values = reinterpret_cast<float*>(states + rig->joint_count);
  player::sample(view, *first, values);
  if (second != nullptr) {
    player::sample(view, *second, values + view.channel_count);
    player::blend_into(view, values, values + view.channel_count, static_cast<float>(blend));
  }
  const player::Array posed(*cage, rig->columns);
  if (rig->joint_count > 0)
    return player::pose_by_joints(view, {vbc_play_input{values, 0, 0, 0}, player::kJointChannels}, states, posed);
  for (size_t at = 0; at < view.channel_count; ++at) {
    if (const auto axis = static_cast<int>(at % 3); axis < posed.columns)
      posed.set(at / 3, axis, player::read<double>(view.at(view.cage), at) + values[at]);
  }
  return posed.is_finite(rig->cage_vertex_count) ? VBC_PLAY_OK : VBC_PLAY_NOT_FINITE;
}
