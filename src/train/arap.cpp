#include "train/arap.hpp"

#include "field/node_set.hpp"
#include "message.hpp"
#include "vbc/deformation.hpp"

namespace vbc {
namespace {

ArapRates checked_rates(const Model& model, const std::vector<Points>& poses, const ArapOptions& options) {
  if (poses.empty()) fail("ARAP needs at least one posed cage");
  for (const Points& pose : poses) check_pose(model.cage().data(), pose);
  if (!(options.smoothness >= 0 && options.smoothness <= 1e6))
    fail("the smoothness must be from 0 to 1e6, not ", options.smoothness);
  if (options.preset == Preset::paper)
    return {
        .batch_size = 2000, .rotations = 0.1, .smoothness = 0, .by_length = false, .estimates = estimate_count(model)};
  return {.batch_size = uses_nodes(model.settings()) ? 700 : 420,
          .rotations = 0.05,
          .smoothness = 0.05 * options.smoothness * smoothness_unit(model),
          .by_length = true,
          .estimates = estimate_count(model)};
}

ArapResult minimise(const Model& model, ArapObjective& objective, double fast_rate, const ArapOptions& options) {
  const bool paper = options.preset == Preset::paper;
  // With nodes the gradient is exact, so fewer and larger steps do.
  const bool exact = uses_nodes(model.settings());
  TuneOptions tuning{.steps = options.steps.value_or(paper ? 1200 : (exact ? 130 : 400)),
                     .learning_rate = paper ? 1e-3 : (exact ? 5 : 1) * fast_rate,
                     .seed = options.seed,
                     .compute = options.compute,
                     .progress = options.progress};
  if (paper) tuning.schedule = stepwise_decay(150, tuning.steps);
  const double before = objective.measure(model, options.compute);
  const Model tuned = fine_tune(model, objective, tuning);
  const double after = objective.measure(tuned, options.compute);
  // A pose that is rigid already leaves only noise to learn from.
  return after < before && before > 1e-8 ? ArapResult{tuned, before, after} : ArapResult{model, before, before};
}

}  // namespace

ArapResult arap(const Model& model, const Points& vertices, const Faces& triangles, const std::vector<Points>& poses,
                const ArapOptions& options) {
  const ArapRates rates = checked_rates(model, poses, options);
  return minimise(model, *make_surface_arap(model.cage(), vertices, triangles, poses, rates, options.seed), 1e-2,
                  options);
}

ArapResult arap_volume(const Model& model, const std::vector<Points>& poses, const ArapOptions& options) {
  const ArapRates rates = checked_rates(model, poses, options);
  return minimise(model, *make_volume_arap(model.cage(), poses, rates), 3e-3, options);
}

}  // namespace vbc
