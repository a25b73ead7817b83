#include "train/energies/arap.hpp"

#include "train/rates.hpp"
#include "train/tuning.hpp"
#include "vbc/deformation.hpp"

namespace vbc {
namespace {

Points checked_poses(const Model& model, const std::vector<Points>& poses) {
  if (poses.empty()) fail("ARAP needs at least one posed cage");
  for (const Points& pose : poses) check_pose(model.cage().data(), pose);
  return centred(stack_poses(model.cage().data().box, poses, "the posed cage's vertices"));
}

ArapResult minimise(const Model& model, ArapEnergy& energy, const Points& poses, const std::string& name,
                    const ArapOptions& options) {
  // Over this share of the cage's size, bending counts as much as stretching. Without it, ARAP trades stretch for
  // creases.
  constexpr double kBendingLength = 0.05;
  // A finer grid gains a few per cent of the energy, by wrinkling the surface.
  constexpr int kCells = 16;
  if (!(options.smoothness >= 0 && options.smoothness <= 1e6))
    fail("the smoothness must be from 0 to 1e6, not ", options.smoothness);
  const double before = energy.measure(model, options.compute);
  const bool paper = follows_the_paper(model, options.preset);
  TuneOptions tuning{.steps = options.steps.value_or(paper ? 1200 : 100),
                     .learning_rate = paper ? 1e-3 : 0.04,
                     .seed = options.seed,
                     .compute = options.compute,
                     .progress = options.progress};
  const Model tuned = [&] {
    if (paper) {
      tuning.schedule = stepwise_decay(150, tuning.steps);
      return tune_as_published(model, energy.batches(options.seed), name, tuning);
    }
    PoseCells cells =
        energy.cells(kBendingLength * std::sqrt(options.smoothness), options.seed, options.compute.threads);
    return reweigh(model, pose_lesson(std::move(cells), poses), kCells, name, tuning);
  }();
  const double after = energy.measure(tuned, options.compute);
  // A pose that is rigid already leaves only noise to learn from.
  return after < before && before > 1e-8 ? ArapResult{tuned, before, after} : ArapResult{model, before, before};
}

}  // namespace

ArapResult arap(const Model& model, const Points& vertices, const Faces& triangles, const std::vector<Points>& poses,
                const ArapOptions& options) {
  const Points stacked = checked_poses(model, poses);
  return minimise(model, *make_surface_arap(model.cage(), vertices, triangles, stacked), stacked, "arap", options);
}

ArapResult arap_volume(const Model& model, const std::vector<Points>& poses, const ArapOptions& options) {
  const Points stacked = checked_poses(model, poses);
  return minimise(model, *make_volume_arap(model.cage(), stacked), stacked, "arap_volume", options);
}

}  // namespace vbc
