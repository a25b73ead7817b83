// Turns the frames of a mesh into a binding with their clip.
#include <iomanip>

#include "learn/mesh_error.hpp"
#include "learn/rig_writer.hpp"
#include "vbc/learn.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

/// The error that this adds is far below that of any fit.
constexpr double kDroppedWeight = 0.005;

BakeResult bake_with(const Cage& cage, const Points& vertices, const Faces& triangles, const Sequence& frames,
                     const BakeOptions& options) {
  const double fps = options.fps > 0 ? options.fps : frames.fps > 0 ? frames.fps : 24;
  const FitResult fitted = fit(train(cage, {.mesh = vertices, .compute = options.compute}), vertices, triangles, frames,
                               {.compute = options.compute, .keeps_errors = false});
  Points channels = Points::Zero(frames.count, Eigen::Index{3} * cage.vertex_count());
  for (Eigen::Index frame = 0; const Points& pose : fitted.poses)
    Points::Map(&channels(frame++, 0), pose.rows(), 3).leftCols(pose.cols()) = pose - cage.vertices();
  learning::RigWriter writer(cage);
  writer.add_clip({options.name, (frames.count - 1) / fps}, channels);
  const Model model = with_rig(fitted.model, writer.finish());
  const Binding binding = model.bind(
      vertices,
      {.compute = options.compute, .gradients = options.gradients, .compact = true, .tolerance = kDroppedWeight});
  learning::MeshError error(vertices);
  for (int frame = 0; const Points& pose : play_clip(binding, options.name))
    error.add(binding.deform(pose), frames.at(frame++));
  return {model, binding, fps, error.root_mean_square(), error.largest()};
}

}  // namespace

BakeResult bake(const Points& vertices, const Faces& triangles, const Sequence& frames,
                const std::function<Cage(int vertices)>& cage_of, const BakeOptions& options) {
  constexpr int kFirstCount = 60, kMostCount = 2000;
  if (!(options.tolerance > 0 && options.tolerance <= 1)) fail("the tolerance must be above 0, and at most 1");
  if (!(options.fps >= 0 && options.fps <= 1e6)) fail("the frames a second cannot be ", options.fps);
  double least = HUGE_VAL;
  for (int count = kFirstCount, too_few = count;;) {
    const Cage cage = cage_of(count);
    BakeResult result = bake_with(cage, vertices, triangles, frames, options);
    if (result.largest_error <= options.tolerance) {
      if (count < 1.5 * too_few || result.largest_error > 0.7 * options.tolerance) return result;
      // That was more than enough, so a cage between may do.
      const BakeResult smaller =
          bake_with(cage_of(static_cast<int>(std::sqrt(count * too_few))), vertices, triangles, frames, options);
      return smaller.largest_error <= options.tolerance ? smaller : result;
    }
    too_few = count;
    least = std::min(least, result.largest_error);
    if (count == kMostCount)
      fail("the tolerance is out of reach: with up to ", cage.vertex_count(),
           " cage vertices, a vertex is still off by ", std::setprecision(2), least, " of the mesh's size");
    // The error falls about as the vertices grow.
    count =
        std::min(kMostCount, static_cast<int>(count * std::clamp(result.largest_error / options.tolerance, 1.3, 3.0)));
  }
}

MorphAnimation to_morph_targets(const BakeResult& baked, const Asset& mesh, double tolerance, const Path& output,
                                Compute compute) {
  if (!(tolerance > baked.largest_error)) fail("the clip was baked to a larger error than that tolerance");
  const std::vector<Points> cages = play_clip(baked.binding, list_clips(baked.binding).at(0).name);
  // As a glTF, the mesh may have split vertices. Their weights are thinned as the baked ones were.
  const Binding binding = baked.model.bind(
      mesh.vertices(),
      {.compute = compute, .gradients = mesh.has_directions(), .compact = true, .tolerance = kDroppedWeight});
  MorphAnimation morphs = make_small_animation(
      mesh, binding, [&](int frame) { return cages[frame]; }, static_cast<int>(cages.size()), baked.fps,
      tolerance - baked.largest_error, output, compute.threads);
  morphs.error += baked.largest_error;
  return morphs;
}

}  // namespace vbc
