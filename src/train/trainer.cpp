// Training from scratch, for a smoothness energy.
#include "train/session.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

class SmoothnessObjective final : public Objective {
 public:
  double evaluate(Step& step) override {
    step.add_smoothness(1);
    return 0;
  }
};

}  // namespace

struct Trainer::State {
  State(const Model& model, Compute compute)
      : optimizer(model.settings().optimizer),
        session(model, model.info().steps, model.info().seed, compute,
                int64_t{optimizer.steps} * optimizer.batch_size) {}

  Settings::Optimizer optimizer;
  Session session;
};

Trainer::Trainer(const Cage& cage, const TrainOptions& options)
    : Trainer(untrained_model(cage, options), options.compute) {}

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
  SmoothnessObjective objective;
  return state_->session.run(
      objective, {optimizer.steps, optimizer.learning_rate, linear_decay(optimizer.steps, optimizer.decay_start)},
      progress);
}

Device Trainer::device() const { return state_->session.device(state_->optimizer.steps).device; }
Model Trainer::model() const { return state_->session.model(); }
Model Trainer::checkpoint() const { return state_->session.model(true); }

Model train(const Cage& cage, const TrainOptions& options) {
  Trainer trainer(cage, options);
  trainer.run(options.progress);
  return trainer.model();
}

}  // namespace vbc
