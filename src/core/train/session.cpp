#include "train/session.hpp"

#include <algorithm>

#include "base/runtime/context.hpp"
#include "base/runtime/stopwatch.hpp"

namespace vbc {

Session::Session(const SessionStart& start, const Lesson& lesson, Compute chosen)
    : on_gpu_(chosen.device == Device::cuda), info_(start.model.info()), first_step_(start.step), step_(start.step) {
  const Stopwatch watch;
  const Stage stage("training steps", on_gpu_);
  learner_ = lesson.start(start.model, start.step, chosen);
  info_.train_seconds += watch.seconds();
}

bool Session::run(const Schedule& schedule, const ProgressCallback& progress) {
  const Stopwatch watch;
  const double earlier_seconds = info_.train_seconds;
  const Phase phase("training");
  const Stage stage("training steps", on_gpu_);
  while (step_ < schedule.steps) {
    bool is_stopping = false;
    const double loss = advance(schedule, phase, is_stopping);
    info_.train_seconds = earlier_seconds + watch.seconds();
    const Uncancellable whole_report;
    if (progress && !progress({step_, schedule.steps, loss, info_.train_seconds})) {
      clear_cancellation();
      break;
    }
    if (is_stopping) throw Cancelled();
  }
  return step_ >= schedule.steps;
}

double Session::advance(const Schedule& schedule, const Phase& phase, bool& is_stopping) {
  constexpr int kStepsPerReport = 10, kStepsPerCheck = 100;
  const int first = step_;
  double loss = 0;
  do {
    {
      // The first step also draws samples, which can take long. No work is lost if that is cancelled.
      const Uncancellable whole_step(steps_taken() > 0);
      phase.reach(step_, schedule.steps);
      const double factor = schedule.factor(step_);
      loss += learner_->add_gradient(step_, factor);
      state_.reset();
      learner_->update(step_, schedule.learning_rate * factor);
    }
    ++step_;
    ++info_.steps;
    is_stopping = is_cancelled();
  } while (step_ % kStepsPerReport != 0 && step_ < schedule.steps && !is_stopping);
  loss = (loss + learner_->take_loss()) / (step_ - first);
  if (!std::isfinite(loss)) diverge();
  // Normalisation keeps the loss finite long after the network has blown up, so the parameters are checked too.
  if (step_ % kStepsPerCheck == 0 || step_ == schedule.steps) state();
  return loss;
}

const kernels::OptimizerState& Session::state() {
  constexpr float kLargestParameter = 300;
  if (!state_) state_ = learner_->state();
  if (!std::ranges::all_of(state_->parameters, [](float value) { return std::abs(value) < kLargestParameter; }))
    diverge();
  return *state_;
}

void Session::diverge() const {
  throw Diverged(
      text("training diverged by step ", step_, "; lower the learning rate (optimizer.learning_rate), say to a tenth"));
}

Model Session::model(bool with_optimizer) {
  return learner_->model(with_optimizer ? state() : kernels::OptimizerState{state().parameters, {}, {}}, info_);
}

SessionStart Session::resumption() {
  SessionStart next{model(true), step_};
  learner_->keep_progress();
  return next;
}

}  // namespace vbc
