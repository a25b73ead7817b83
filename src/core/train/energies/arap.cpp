#include "train/energies/arap.hpp"

#include "train/energies/pose_cells.hpp"
#include "train/rates.hpp"
#include "train/tuning.hpp"
#include "vbc/deformation.hpp"
#include "vbc/text.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {
namespace {

/// Over this share of the cage's size, bending counts as much as stretching. Without it, ARAP trades stretch for
/// creases.
constexpr double kBendingLength = 0.06;

ArapRates checked_rates(const Model& model, const std::vector<Points>& poses, const ArapOptions& options) {
  if (poses.empty()) fail("ARAP needs at least one posed cage");
  for (const Points& pose : poses) check_pose(model.cage().data(), pose);
  if (!(options.smoothness >= 0 && options.smoothness <= 1e6))
    fail("the smoothness must be from 0 to 1e6, not ", options.smoothness);
  const int estimates = model.data().field->traits().estimates;
  if (options.preset == Preset::paper)
    return {.batch_size = 2000, .rotations = 0.1, .smoothness = 0, .by_length = false, .estimates = estimates};
  return {.batch_size = 420,
          .rotations = 0.05,
          .smoothness = 0.05 * options.smoothness * smoothness_unit(model),
          .by_length = true,
          .estimates = estimates};
}

/// `fast_rate` is the learning rate for the objective. make_cells() gives the same loss to a field that can take it
/// whole.
ArapResult minimise(const Model& model, ArapObjective& objective, const std::vector<Points>& poses,
                    const ArapRates& rates, double fast_rate, const std::function<PoseCells()>& make_cells,
                    const ArapOptions& options) {
  const bool paper = options.preset == Preset::paper;
  // These changes raise the energy at first, which a short run would not make up for.
  const Model start = options.steps.value_or(60) >= 30 ? with_fewer_sweeps(without_trim(model)) : model;
  const Field& field = *start.data().field;
  const int threads = options.compute.threads;
  const auto prepared = field.keep_prepared(options.compute);
  const double before = objective.measure(model, options.compute);
  std::optional<kernels::PoseProblem> whole;
  if (!paper) whole = field.pose_problem(make_cells, stack_poses(model.cage().data().box, poses, "a pose"), threads);
  // The whole loss has an exact gradient, so fewer and larger steps do.
  TuneOptions tuning{.steps = options.steps.value_or(paper ? 1200 : (whole ? 60 : 400)),
                     .learning_rate = paper ? 1e-3 : (whole ? 10 : 1) * fast_rate,
                     .seed = options.seed,
                     .compute = options.compute,
                     .progress = options.progress};
  if (paper) tuning.schedule = stepwise_decay(150, tuning.steps);
  constexpr int kEnergySamples = 700;
  const Model tuned = [&] {
    const double smoothness = rates.smoothness * before;
    if (whole) return tune_for_poses(start, {std::move(*whole)}, objective.name(), smoothness, kEnergySamples, tuning);
    if (!field.traits().takes_batches) return tune_as_it_is(start, objective, tuning);
    return tune_for_poses(start, objective.batches(options.seed), objective.name(), smoothness, rates.batch_size / 4,
                          tuning);
  }();
  const double after = objective.measure(tuned, options.compute);
  // A pose that is rigid already leaves only noise to learn from.
  return after < before && before > 1e-8 ? ArapResult{tuned, before, after} : ArapResult{model, before, before};
}

}  // namespace

ArapResult arap(const Model& model, const Points& vertices, const Faces& triangles, const std::vector<Points>& poses,
                const ArapOptions& options) {
  const ArapRates rates = checked_rates(model, poses, options);
  const auto make_cells = [&] {
    return surface_arap_cells(model.cage().data().box.to_unit(vertices, "the mesh's vertices"), triangles,
                              std::ssize(poses), options.seed, kBendingLength * std::sqrt(options.smoothness));
  };
  return minimise(model, *make_surface_arap(model.cage(), vertices, triangles, poses, rates, options.seed), poses,
                  rates, 1e-2, make_cells, options);
}

ArapResult arap_volume(const Model& model, const std::vector<Points>& poses, const ArapOptions& options) {
  const ArapRates rates = checked_rates(model, poses, options);
  const auto make_cells = [&] {
    return volume_arap_cells(model.data().domain(), std::ssize(poses), options.seed, options.compute.threads);
  };
  return minimise(model, *make_volume_arap(model.cage(), poses, rates), poses, rates, 3e-3, make_cells, options);
}

}  // namespace vbc
