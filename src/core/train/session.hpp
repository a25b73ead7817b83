// The one training loop.
#pragma once

#include "train/learner.hpp"
#include "train/rates.hpp"
#include "vbc/watch.hpp"

namespace vbc {

struct Schedule {
  int steps;
  double learning_rate;
  std::function<double(int step)> factor;
};

/// Where a session starts: from the model's parameters, and from its optimiser's state if it has one.
struct SessionStart {
  Model model;
  int step = 0;
};

/// The loss or the parameters have left all bounds.
class Diverged : public Error {
 public:
  using Error::Error;
};

class Session {
 public:
  /// `chosen` is from choose_device.
  Session(const SessionStart& start, const Lesson& lesson, Compute chosen);

  /// Returns whether it reached the schedule's end. Throws Diverged.
  bool run(const Schedule& schedule, const ProgressCallback& progress);

  /// The model as it is now; its history gains this session's steps and time.
  [[nodiscard]] Model model(bool with_optimizer = false);
  /// From where another session would go on as this one does.
  [[nodiscard]] SessionStart resumption();
  [[nodiscard]] int steps_taken() const { return step_ - first_step_; }

 private:
  /// Takes steps until a report is due, and returns their mean loss. A cancellation makes one due.
  double advance(const Schedule& schedule, const Phase& phase, bool& is_stopping);
  /// From the device, at most once a step. Throws Diverged.
  const kernels::OptimizerState& state();
  [[noreturn]] void diverge() const;

  bool on_gpu_;
  ModelInfo info_;
  int first_step_, step_;
  std::unique_ptr<Learner> learner_;
  std::optional<kernels::OptimizerState> state_;
};

}  // namespace vbc
