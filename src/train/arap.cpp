#include "train/arap.hpp"

#include "train/pose_cells.hpp"
#include "train/session.hpp"
#include "vbc/deformation.hpp"
#include "vbc/text.hpp"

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
  return {.batch_size = 420,
          .rotations = 0.05,
          .smoothness = 0.05 * options.smoothness * smoothness_unit(model),
          .by_length = true,
          .estimates = estimate_count(model)};
}

/// `fast_rate` is the learning rate for a model without nodes. make_cells() serves one that has them.
ArapResult minimise(const Model& model, ArapObjective& objective, const std::vector<Points>& poses,
                    const ArapRates& rates, double fast_rate, const std::function<PoseCells()>& make_cells,
                    const ArapOptions& options) {
  const bool paper = options.preset == Preset::paper, at_nodes = !paper && uses_nodes(model.settings());
  // At nodes the gradient is exact, so fewer and larger steps do.
  TuneOptions tuning{.steps = options.steps.value_or(paper ? 1200 : (at_nodes ? 60 : 400)),
                     .learning_rate = paper ? 1e-3 : (at_nodes ? 10 : 1) * fast_rate,
                     .seed = options.seed,
                     .compute = options.compute,
                     .progress = options.progress};
  if (paper) tuning.schedule = stepwise_decay(150, tuning.steps);
  constexpr int kEnergySamples = 700;
  const int threads = options.compute.threads;
  const auto graph = model.info().nodes > 0 ? model.data().graph(threads) : nullptr;  // all stages share it
  const double before = objective.measure(model, options.compute);
  const auto problem = [&] {
    const Phase phase("computing weights");
    return make_pose_problem(model.data(), make_cells(), stack_poses(model.cage().data().box, poses, "a pose"),
                             threads);
  };
  const Model tuned = at_nodes ? tune_for_poses(model, problem(), objective.name().c_str(), 0,
                                                rates.smoothness * before, kEnergySamples, tuning)
                               : fine_tune(model, objective, tuning);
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
                              std::ssize(poses), options.seed);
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
