// Gathers examples, and learns a rig from them.
#include "vbc/learn.hpp"

#include "common/random.hpp"
#include "learn/cage_map.hpp"
#include "learn/mesh_error.hpp"
#include "pose/bones/skeleton.hpp"
#include "rigs/rigged_files.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

using learning::Matrices;
using Clips = std::vector<std::pair<ClipInfo, std::vector<PinTargets>>>;

/// The examples in an order with the held-out ones last.
std::vector<int> held_out_last(int count, int held_out) {
  std::vector<int> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_partition(order, [&](int index) { return index % 10 != 5 || index / 10 >= held_out; });
  return order;
}

/// The model with weights for all but the held-out frames, and the best cage for each frame.
std::pair<Model, std::vector<Points>> fit_frames(const Model& model, const Points& vertices, const Faces& triangles,
                                                 const Sequence& frames, int held_out, const LearnOptions& options) {
  FitOptions fitting{
      .seed = options.seed, .compute = options.compute, .progress = options.progress, .keeps_errors = false};
  const int taught = frames.count - held_out;
  FitResult result = fit(model, vertices, triangles, Sequence(taught, frames.at), fitting);
  if (held_out > 0) {
    fitting.cage_only = true;
    const Sequence rest(held_out, [&](int index) { return frames.at(taught + index); });
    std::ranges::move(fit(result.model, vertices, triangles, rest, fitting).poses, std::back_inserter(result.poses));
  }
  return {result.model, result.poses};
}

std::vector<Points> solve_poses(const Model& model, const Points& vertices, const Faces& triangles,
                                const PinMotion& poses, Compute compute) {
  Poser poser(model, vertices, triangles, compute);
  poser.set_pins(poses.pins);
  const Phase phase("posing");
  std::vector<Points> cages;
  cages.reserve(poses.frames.size());
  for (const PinTargets& pose : poses.frames) {
    phase.reach(cages.size(), poses.frames.size());
    cages.push_back(poser.follow(pose));
  }
  return cages;
}

LearnResult learn_rig(const Model& given, const Points& vertices, const Faces& triangles, const PinMotion& given_poses,
                      const std::optional<Sequence>& given_frames, const Clips& clips, const LearnOptions& options) {
  const auto count = static_cast<int>(given_poses.frames.size());
  const int held_out = count / 10, taught = count - held_out;
  if (given_frames && given_frames->count != count)
    fail("there are ", counted(given_frames->count, "frame", "frames"), " of the mesh, but ",
         counted(count, "pose", "poses"), " of the joints");
  if (count == 0 || vertices.rows() == 0) fail("there is no pose or no mesh to learn from");
  check_pins(given_poses.pins);
  if (std::ranges::none_of(given_poses.pins.parents, [](int parent) { return parent >= 0; }))
    fail("the joints have no bones; give them parents");
  const std::vector<int> order = held_out_last(count, held_out);
  PinMotion poses{given_poses.pins, {}};
  for (const int index : order) poses.frames.push_back(given_poses.frames[index]);
  const Sequence frames(count, [&](int index) { return given_frames->at(order[index]); });

  const Cage& cage = given.cage();
  const learning::RestFrames rest(cage, poses.pins);
  const std::vector<Matrices> motions = learning::joint_motions(cage, poses.pins, poses.frames);
  const Eigen::MatrixXd skin = learning::skin_of_cage(given, vertices, triangles, poses.pins, options.compute);
  const auto [model, cages] = given_frames
                                  ? fit_frames(given, vertices, triangles, frames, held_out, options)
                                  : std::pair(given, solve_poses(given, vertices, triangles, poses, options.compute));
  const Binding binding = model.bind(vertices, {.compute = options.compute});
  const Weights weights = binding.weights();
  const learning::MapLesson lesson{cage, weights, skin, rest.parents};
  const auto writer_of = [&](const learning::CageMap& map) {
    learning::RigWriter writer(cage);
    writer.set_joints(poses.pins, rest, map);
    return writer;
  };

  learning::MeshError error(vertices), skin_error(vertices);
  if (held_out > 0) {
    learning::CageMap map = fit_map(lesson, std::span(motions).first(taught), cages, options.compute.threads);
    const RigBytes corrected = writer_of(map).finish();
    map.terms.clear();
    for (player::RigVertex& vertex : map.vertices) vertex.term_count = 0;
    const RigBytes plain = writer_of(map).finish();
    for (int index = taught; index < count; ++index) {
      const Points right = given_frames ? frames.at(index) : binding.deform(cages[index]),
                   joints = learning::model_matrices(motions[index], rest.rest);
      error.add(binding.deform(learning::cage_from_joints(corrected.opened, joints)), right);
      skin_error.add(binding.deform(learning::cage_from_joints(plain.opened, joints)), right);
    }
  }
  learning::RigWriter writer = writer_of(fit_map(lesson, motions, cages, options.compute.threads));
  for (const auto& [clip, keys] : clips)
    writer.add_clip(clip, rest.channels(learning::joint_motions(cage, poses.pins, keys)));
  return {with_rig(model, writer.finish()), held_out, error.root_mean_square(), error.largest(),
          skin_error.root_mean_square()};
}

/// Turns each joint a little further, and carries those beyond it along.
PinTargets shaken(const rigid::Skeleton& skeleton, const PinTargets& pose, double degrees, kernels::Random& random) {
  PinTargets result{pose.positions, {}, {}, pose.maps};
  std::vector<Eigen::Matrix3d> turns(skeleton.count(), Eigen::Matrix3d::Identity());
  for (const int joint : skeleton.order) {
    const int parent = skeleton.parents[joint];
    if (parent < 0) continue;
    const Vec3 turn = degrees * kDegree * Vec3(random.symmetric(), random.symmetric(), random.symmetric());
    turns[joint] = turns[parent] * Eigen::AngleAxisd(turn.norm(), turn.normalized());
    result.positions.row(joint) = result.positions.row(parent) +
                                  (pose.positions.row(joint) - pose.positions.row(parent)) * turns[parent].transpose();
    using Map = Eigen::Matrix<double, 3, 3, Eigen::RowMajor>;
    Map::Map(&result.maps(joint, 0)) = turns[joint] * Map::Map(&pose.maps(joint, 0));
  }
  return result;
}

}  // namespace

LearnResult learn(const Model& model, const Points& vertices, const Faces& triangles, const PinMotion& poses,
                  const std::optional<Sequence>& frames, const LearnOptions& options) {
  return learn_rig(model, vertices, triangles, poses, frames, {}, options);
}

LearnResult learn(const Model& model, const Asset& rigged, const LearnOptions& options) {
  constexpr int kPoses = 400, kFps = 30, kMostFrames = 3600;
  PinMotion poses{own_skeleton(rigged), {}};
  if (poses.pins.rest.rows() == 0) fail("it has no skin, so its poses must come from a table");
  const Clips clips = io::sample_all_clips(rigged, kFps, kMostFrames);
  const rigid::Skeleton skeleton(to_vectors(poses.pins.rest), poses.pins.parents);
  const PinTargets at_rest{
      poses.pins.rest, {}, {}, Eigen::Matrix3d::Identity().reshaped().transpose().replicate(skeleton.count(), 1)};
  kernels::Random random(options.seed);
  for (size_t index = 0; index < kPoses; ++index) {
    if (clips.empty()) {
      poses.frames.push_back(shaken(skeleton, at_rest, 20 + 20 * random.symmetric(), random));
      continue;
    }
    const std::vector<PinTargets>& keys = clips[index % clips.size()].second;
    poses.frames.push_back(shaken(skeleton, keys[random.below(static_cast<uint32_t>(keys.size()))],
                                  std::max(0.0, 20.0 * random.symmetric()), random));
  }
  return learn_rig(model, rigged.vertices(), rigged.pieces(), poses, std::nullopt, clips, options);
}

}  // namespace vbc
