// Training from scratch, for a smoothness energy.
#include "train/recovery.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

/// A GPU that was asked for and fails gives a checkpoint, even before the first step.
Model first_checkpoint(const Cage& cage, const TrainOptions& options) {
  try {
    return untrained_model(cage, options);
  } catch (const DeviceError& error) {
    TrainOptions on_cpu = options;
    on_cpu.compute = {Device::cpu, options.compute.threads};
    throw TrainingFailed(error.what(), Trainer(cage, on_cpu).checkpoint());
  }
}

}  // namespace

struct Trainer::State {
  State(const Model& model, Compute compute)
      : optimizer(model.settings().optimizer),
        training({model, model.info().steps},
                 formula_lesson(model, model.info().seed, int64_t{optimizer.steps} * optimizer.batch_size), compute) {}

  Settings::Optimizer optimizer;
  TrainingRun training;
};

Trainer::Trainer(const Cage& cage, const TrainOptions& options)
    : Trainer(first_checkpoint(cage, options), options.compute) {}

Trainer::Trainer(const Model& checkpoint, Compute compute) {
  if (checkpoint.info().steps > 0 && checkpoint.data().parts.state.mean.empty()) {
    fail("this is a finished model, not a checkpoint: it lacks the optimiser's state");
  }
  state_ = std::make_unique<State>(checkpoint, compute);
}

Trainer::Trainer(Trainer&&) noexcept = default;
Trainer& Trainer::operator=(Trainer&&) noexcept = default;
Trainer::~Trainer() = default;

bool Trainer::run(const ProgressCallback& progress) {
  const Settings::Optimizer& optimizer = state_->optimizer;
  return state_->training.run(
      {optimizer.steps, optimizer.learning_rate, linear_decay(optimizer.steps, optimizer.decay_start)}, progress);
}

Device Trainer::device() const { return state_->training.device(state_->optimizer.steps).device; }
Model Trainer::model() const { return state_->training.model(); }
Model Trainer::checkpoint() const { return state_->training.model(true); }

Model train(const Cage& cage, const TrainOptions& options) {
  Trainer trainer(cage, options);
  trainer.run(options.progress);
  return trainer.model();
}

}  // namespace vbc
