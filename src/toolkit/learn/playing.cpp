// Poses a binding's cage through the player.
#include "learn/rig_writer.hpp"
#include "pose/pin_set.hpp"
#include "vbc/learn.hpp"

namespace vbc {
namespace {

template <class Call>
Points posed_cage(const vbc_rig& rig, const Call& call) {
  Points cage(rig.cage_vertex_count, rig.columns);
  std::vector<double> scratch(rig.scratch_size / sizeof(double) + 1);
  const vbc_play_output output{cage.data(), 0, 0, 1};
  if (const vbc_play_status status = call(scratch.data(), &output)) fail(vbc_play_describe(status));
  return cage;
}

learning::Matrices rest_frames(const vbc_rig& rig, Pins& joints) {
  learning::Matrices rest;
  joints.rest.resize(static_cast<Eigen::Index>(rig.joint_count), rig.columns);
  for (vbc_joint joint; vbc_play_joint(&rig, rest.size(), &joint) == VBC_PLAY_OK;) {
    joints.rest.row(std::ssize(rest)) = Eigen::RowVectorXd::Map(joint.rest + 12, rig.columns);
    joints.parents.push_back(joint.parent);
    joints.names.emplace_back(joint.name);
    rest.emplace_back(Eigen::Matrix4d::Map(joint.rest));
  }
  return rest;
}

/// For each learned joint, its row among the given ones.
std::vector<int> match_joints(const UnitBox& box, const Pins& learned, const Pins& given) {
  const auto count = static_cast<int>(learned.rest.rows());
  if (given.rest.rows() != count)
    fail("the binding has learned ", counted(count, "joint", "joints"), ", but there are ", given.rest.rows());
  std::vector<int> rows;
  for (int joint = 0; joint < count; ++joint) {
    const std::string& name = learned.names[joint];
    const bool is_in_place = given.names.empty() || name.empty() || given.names[joint] == name;
    rows.push_back(is_in_place ? joint : static_cast<int>(std::ranges::find(given.names, name) - given.names.begin()));
    if (rows.back() == count)
      fail("the binding has learned ", rigid::name_of(learned, joint), ", but in its place there is ",
           rigid::name_of(given, joint));
  }
  for (int joint = 0; joint < count; ++joint) {
    const int parent = learned.parents[joint], given_parent = given.parents.empty() ? -1 : given.parents[rows[joint]];
    const auto name = [](const Pins& pins, int row) { return row < 0 ? "none" : rigid::name_of(pins, row); };
    if (given_parent != (parent < 0 ? -1 : rows[parent]))
      fail("the binding has learned ", name(learned, joint), " with the parent ", name(learned, parent),
           ", but here that is ", name(given, given_parent));
    if ((box.to_unit(learned.rest, joint) - box.to_unit(given.rest, rows[joint])).norm() > rigid::kLargestMiss)
      fail("the binding has learned ", name(learned, joint), " at (", learned.rest.row(joint),
           "), but here it rests at (", given.rest.row(rows[joint]), ")");
  }
  return rows;
}

}  // namespace

Points learning::cage_from_joints(const vbc_rig& rig, const Points& joints) {
  const vbc_play_input input{joints.data(), 0, 16, 1};
  return posed_cage(rig, [&](void* scratch, const vbc_play_output* cage) {
    return vbc_play_cage_from_joints(&rig, &input, scratch, cage);
  });
}

Pins learned_skeleton(const Binding& binding) {
  Pins joints;
  rest_frames(binding.rig(), joints);
  return joints;
}

std::vector<ClipInfo> list_clips(const Binding& binding) {
  std::vector<ClipInfo> clips;
  for (vbc_clip clip; vbc_play_clip(&binding.rig(), clips.size(), &clip) == VBC_PLAY_OK;)
    clips.push_back({clip.name, clip.seconds});
  return clips;
}

std::vector<Points> play_joints(const Binding& binding, const PinMotion& poses) {
  if (binding.rig().joint_count == 0) fail("the binding has no joints; bind a model from vbc learn");
  Pins learned;
  const learning::Matrices rest = rest_frames(binding.rig(), learned);
  const std::vector<learning::Matrices> all = learning::joint_motions(binding.cage(), poses.pins, poses.frames);
  const std::vector<int> rows = match_joints(binding.cage().data().box, learned, poses.pins);
  learning::Matrices in_order(rows.size());
  std::vector<Points> cages;
  cages.reserve(all.size());
  for (const learning::Matrices& motions : all) {
    std::ranges::transform(rows, in_order.begin(), [&](int row) { return motions[row]; });
    cages.push_back(learning::cage_from_joints(binding.rig(), learning::model_matrices(in_order, rest)));
  }
  return cages;
}

std::vector<Points> play_clip(const Binding& binding, const std::string& name, int frames) {
  constexpr int kMostFrames = 100'000;
  const vbc_rig& rig = binding.rig();
  std::string others;
  vbc_clip clip;
  for (size_t index = 0; vbc_play_clip(&rig, index, &clip) == VBC_PLAY_OK; ++index) {
    others += (others.empty() ? "" : ", ") + quote(clip.name);
    if (clip.name != name) continue;
    const size_t count = frames != 0 ? frames : clip.frame_count;
    if (count > kMostFrames) fail("the frames must be from 1 to the limit of ", kMostFrames);
    std::vector<Points> cages;
    while (cages.size() < count) {
      const vbc_clip_time time{
          index, clip.seconds * static_cast<double>(cages.size()) / static_cast<double>(std::max<size_t>(count - 1, 1)),
          0};
      cages.push_back(posed_cage(rig, [&](void* scratch, const vbc_play_output* cage) {
        return vbc_play_cage_from_clips(&rig, &time, nullptr, 0, scratch, cage);
      }));
    }
    return cages;
  }
  fail("the binding has no clip ", quote(name), "; it has ", others.empty() ? "none" : others);
}

}  // namespace vbc
