// The one training loop.
#pragma once

#include "base/runtime/stopwatch.hpp"
#include "train/rates.hpp"
#include "vbc/objective.hpp"
#include "vbc/watch.hpp"
#include "weights/model/model_data.hpp"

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
  uint64_t seed = 0;
  int64_t samples = INT64_MAX;  // these two are as in StepperOptions
  PoseLoss* poses = nullptr;
};

/// The loss or the parameters have left all bounds.
class Diverged : public Error {
 public:
  using Error::Error;
};

class Session final : public Step {
 public:
  /// `chosen` is from choose_device.
  Session(SessionStart start, Compute chosen);

  /// Returns whether it reached the schedule's end. Throws Diverged.
  bool run(Objective& objective, const Schedule& schedule, const ProgressCallback& progress);
  /// Runs the objective, and leaves its gradient pending in training(). Returns its loss.
  double evaluate(Objective& objective);

  /// The model as it is now; its history gains this session's steps and time.
  [[nodiscard]] Model model(bool with_optimizer = false);
  /// From where another session would go on as this one does.
  [[nodiscard]] SessionStart resumption();
  [[nodiscard]] int steps_taken() const { return step_ - start_.step; }
  [[nodiscard]] kernels::Training& training() { return *training_; }

  [[nodiscard]] int index() const override { return step_; }
  [[nodiscard]] double rate_factor() const override { return rate_factor_; }
  [[nodiscard]] Points interior_points(int count) override;
  [[nodiscard]] Query& query(const Points& points, int pairs) override;
  [[nodiscard]] Query& estimates(const Points& points, int count) override;
  void add_smoothness(double scale, int samples) override;

 private:
  /// Takes steps until a report is due, and returns their mean loss. A cancellation makes one due.
  double advance(Objective& objective, const Schedule& schedule, const Phase& phase, bool& is_stopping);
  Query& add_query(const Points& points, int pairs, int estimates);
  const std::vector<kernels::Ball>& interior();
  /// From the device, at most once a step. Throws Diverged.
  const kernels::OptimizerState& state();
  [[noreturn]] void diverge() const;

  Stopwatch age_;
  SessionStart start_;
  Compute compute_;
  ModelInfo info_;
  int step_;
  double rate_factor_ = 1;
  kernels::Random random_;
  std::vector<kernels::Ball> interior_;  // uniform
  std::unique_ptr<kernels::Training> training_;
  std::unique_ptr<Stepper> stepper_;
  std::vector<std::unique_ptr<Query>> queries_;
  std::optional<kernels::OptimizerState> state_;
};

}  // namespace vbc
