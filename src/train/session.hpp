// The one training loop, and the device state that it works on.
#pragma once

#include <chrono>

#include "field/evaluation.hpp"
#include "field/model_data.hpp"
#include "train/node_step.hpp"
#include "vbc/objective.hpp"

namespace vbc {

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

struct Schedule {
  int steps;
  double learning_rate;
  std::function<double(int step)> factor;
};

/// A factor of 1 that falls linearly to 0 from the share `decay_start` of the steps on.
std::function<double(int)> linear_decay(int steps, double decay_start);

/// The finite-difference estimator of a model's own energy.
kernels::Smoothness smoothness_spec(const Model& model);

class Session final : public Step {
 public:
  /// Starts at `first_step`, from the model's parameters and, past step 0, from its optimiser's state.
  /// A short run can say how many samples it will draw, and so start sooner.
  Session(const Model& model, int first_step, uint64_t seed, Compute compute, int64_t samples = INT64_MAX);

  /// Returns whether it reached the schedule's end. Throws Error if training diverges.
  bool run(Objective& objective, const Schedule& schedule, const ProgressCallback& progress);

  /// The model as it is now; its history gains this session's steps and time.
  [[nodiscard]] Model model(bool with_optimizer = false) const;
  void add_to_history(const std::string& objective_name) { info_.energy += "+" + objective_name; }
  /// Runs the objective, and leaves its gradient pending in the back end. Returns its loss.
  double evaluate(Objective& objective);
  [[nodiscard]] kernels::Backend& backend() { return *backend_; }

  [[nodiscard]] int index() const override { return step_; }
  [[nodiscard]] double rate_factor() const override { return rate_factor_; }
  [[nodiscard]] Points interior_points(int count) override;
  [[nodiscard]] Query& query(const Points& points, int pairs) override;
  [[nodiscard]] Query& estimates(const Points& points, int count) override;
  void add_smoothness(double scale, int samples) override;

 private:
  class FieldQuery;

  /// Puts the field on the device, unless it is there. A model that takes no step never needs that.
  void prepare();
  const std::vector<kernels::Ball>& interior();

  void check_health(double loss, bool with_parameters) const;

  Model start_;
  ModelInfo info_;
  int step_;
  uint64_t seed_;
  Compute compute_;
  int64_t samples_;
  std::unique_ptr<kernels::Backend> backend_;
  std::optional<NodeStep> nodes_;
  std::vector<kernels::Ball> interior_;  // uniform
  double rate_factor_ = 1;
  kernels::Random random_;
  std::vector<std::unique_ptr<Query>> queries_;
};

}  // namespace vbc
