// Training a model further.
#include "train/tuning.hpp"

#include "train/recovery.hpp"
#include "train/smoothness.hpp"

namespace vbc {
namespace {

Model tune(const Model& model, Objective& objective, const std::string& name, PoseLoss* poses,
           const TuneOptions& options) {
  if (options.steps < 0 || options.steps > kMaxSteps) fail("the number of steps must be from 0 to ", kMaxSteps);
  if (!(options.learning_rate >= 0)) fail("the learning rate cannot be ", options.learning_rate);
  ModelInfo info = model.info();
  info.energy += "+" + name;
  const Model without_moments = with_state(model, {model.data().parts.state.parameters, {}, {}}, info);
  TrainingRun training({without_moments, 0, options.seed, int64_t{options.steps} * 500, poses}, options.compute);
  training.run(
      objective,
      {options.steps, options.learning_rate, options.schedule ? options.schedule : linear_decay(options.steps, 0.5)},
      options.progress);
  return training.model();
}

}  // namespace

Model fine_tune(const Model& model, Objective& objective, const TuneOptions& options) {
  return tune_as_it_is(without_trim(model), objective, options);
}

Model tune_as_it_is(const Model& model, Objective& objective, const TuneOptions& options) {
  return tune(model, objective, objective.name(), nullptr, options);
}

Model tune_for_poses(const Model& model, PoseLoss loss, const std::string& name, double smoothness, int samples,
                     const TuneOptions& options) {
  SmoothnessObjective objective(smoothness, samples);
  return tune(model, objective, name, &loss, options);
}

}  // namespace vbc
