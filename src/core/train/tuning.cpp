#include "train/tuning.hpp"

#include "base/runtime/context.hpp"
#include "train/recovery.hpp"

namespace vbc {
namespace {

constexpr int64_t kSamplesPerStep = 500;  // a guess, which only sizes the pool of points

ModelInfo history_with(const Model& model, const std::string& name) {
  ModelInfo info = model.info();
  info.energy += "+" + name;
  info.notices.clear();
  return info;
}

Model tune(const Model& start, const Lesson& lesson, const TuneOptions& options) {
  if (options.steps < 0 || options.steps > kMaxSteps) fail("the number of steps must be from 0 to ", kMaxSteps);
  if (!(options.learning_rate >= 0)) fail("the learning rate cannot be ", options.learning_rate);
  TrainingRun training({start}, lesson, options.compute);
  training.run(
      {options.steps, options.learning_rate, options.schedule ? options.schedule : linear_decay(options.steps, 0.5)},
      options.progress);
  return training.model();
}

}  // namespace

Model reweigh(const Model& model, const Lesson& lesson, int cells, const std::string& name,
              const TuneOptions& options) {
  const Reweighing* earlier = model.data().parts.reweighing.get();
  const Reweighing start = earlier != nullptr ? Reweighing{earlier->shape, {earlier->state.parameters, {}, {}}}
                                              : Reweighing::untrained(model.data().domain(), cells, options.seed);
  return tune(with_reweighing(model, start, history_with(model, name)), lesson, options);
}

bool follows_the_paper(const Model& model, Preset preset) {
  const bool can = model.data().field->traits().takes_batches;
  if (preset == Preset::paper && !can)
    notify("the paper's losses train only a model of the paper preset, so this one is reweighed as by default");
  return preset == Preset::paper && can;
}

Model tune_as_published(const Model& model, PoseLoss loss, const std::string& name, const TuneOptions& options) {
  return tune(with_state(model, {model.data().parts.state.parameters, {}, {}}, history_with(model, name)),
              formula_lesson(model, options.seed, kSamplesPerStep * options.steps, std::move(loss)), options);
}

Model fine_tune(const Model& model, Objective& objective, const TuneOptions& options) {
  // Its points are not known. A few hundred new ones in each step teach a grid of about this many cells.
  constexpr int kCells = 32;
  return reweigh(model, objective_lesson(model, objective, options.seed, kSamplesPerStep * options.steps), kCells,
                 objective.name(), options);
}

}  // namespace vbc
