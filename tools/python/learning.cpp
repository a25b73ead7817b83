// The part of vbc._native that learns rigs, bakes caches, and plays both.
#include "native.hpp"
#include "vbc/caging.hpp"
#include "vbc/learn.hpp"

namespace vbc {
namespace {

Sequence sequence_of(const std::vector<Points>& frames) {
  return Sequence(static_cast<int>(frames.size()), [&](int index) { return frames[index]; });
}

auto to_tuple(const LearnResult& result) {
  return std::tuple(result.model, result.held_out, result.error, result.largest_error);
}

PinMotion motion_of(const Pins& joints, const std::vector<std::pair<Points, Points>>& poses) {
  PinMotion motion{joints, {}};
  for (const auto& [targets, turns] : poses) motion.frames.push_back({targets, turns});
  return motion;
}

}  // namespace

void bind_learning(nb::module_& module) {
  module.def(
      "learn",
      [](const Model& model, const Points& vertices, const Faces& triangles, const Points& joints,
         const std::vector<int>& parents, const std::vector<std::string>& names,
         const std::vector<std::pair<Points, Points>>& poses, const std::vector<Points>& frames, uint64_t seed,
         int device, int gpu, int threads) {
        return to_tuple(learn(model, vertices, triangles, motion_of({joints, parents, names}, poses),
                              frames.empty() ? std::nullopt : std::optional(sequence_of(frames)),
                              {seed, {static_cast<Device>(device), threads, nullptr, gpu}}));
      },
      LongCall());
  module.def(
      "learn_file",
      [](const Model& model, const Path& path, uint64_t seed, int device, int gpu, int threads) {
        return to_tuple(
            learn(model, Asset(path, threads), {seed, {static_cast<Device>(device), threads, nullptr, gpu}}));
      },
      LongCall());
  module.def(
      "bake",
      [](const Points& vertices, const Faces& triangles, const std::vector<Points>& frames, double tolerance,
         const std::string& name, double fps, bool gradients, int device, int gpu, int threads) {
        const BakeResult baked = bake(
            vertices, triangles, sequence_of(frames),
            [&](int count) {
              return make_cage(vertices, triangles,
                               {.vertices = count, .threads = threads, .keep_strays = true, .mentions_touching = false})
                  .to_cage();
            },
            {tolerance, name, fps, gradients, {static_cast<Device>(device), threads, nullptr, gpu}});
        return std::tuple(baked.binding, baked.error, baked.largest_error);
      },
      LongCall());
  module.def(
      "play_joints",
      [](const Binding& binding, const std::vector<std::pair<Points, Points>>& poses) {
        return play_joints(binding, motion_of(learned_skeleton(binding), poses));
      },
      LongCall());
  module.def("play_clip", play_clip, LongCall());
}

}  // namespace vbc
