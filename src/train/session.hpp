// The one training loop, and the device state that it works on.
#pragma once

#include "field/energy_samples.hpp"
#include "field/evaluation.hpp"
#include "field/model_data.hpp"
#include "runtime/stopwatch.hpp"
#include "train/node_step.hpp"
#include "train/rates.hpp"
#include "vbc/objective.hpp"
#include "vbc/watch.hpp"

namespace vbc {

struct Schedule {
  int steps;
  double learning_rate;
  std::function<double(int step)> factor;
};

class Session final : public Step {
 public:
  /// Starts at `first_step`, from the model's parameters and, past step 0, from its optimiser's state.
  /// A short run can say how many samples it will draw, and so start sooner.
  Session(const Model& model, int first_step, uint64_t seed, Compute compute, int64_t samples = INT64_MAX);

  /// Returns whether it reached the schedule's end. Throws Error if training diverges.
  bool run(Objective& objective, const Schedule& schedule, const ProgressCallback& progress);

  /// The device for a run up to that step. The first call decides.
  Compute device(int last_step);

  /// Sets the loss that add_pose_loss measures. The model must have nodes.
  void set_poses(kernels::PoseProblem problem) { poses_ = std::move(problem); }
  /// In fitting, it also moves the cages at that learning rate.
  void add_pose_loss(double cage_rate);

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

  /// Takes steps until a report is due, and returns their mean loss. A cancellation makes one due.
  double advance(Objective& objective, const Schedule& schedule, const Phase& phase, bool& is_stopping);
  /// Drops the device's state, and goes back to the last good one.
  void roll_back();
  /// Moves to the CPU, or throws TrainingFailed if the GPU was asked for.
  void recover(const std::string& cause);
  /// Runs `work` for an objective, which may turn a DeviceError into any exception of its own.
  template <class Work>
  decltype(auto) noting_faults(const Work& work);

  void check_health(double loss, std::span<const float> parameters) const;

  Model start_;
  ModelInfo info_;
  int step_;
  uint64_t seed_;
  Compute compute_;  // as it was asked for
  std::optional<Compute> chosen_;
  int64_t samples_;
  std::unique_ptr<kernels::Backend> backend_;
  std::optional<NodeStep> nodes_;
  std::vector<kernels::Ball> interior_;  // uniform
  double rate_factor_ = 1;
  kernels::Random random_;
  std::vector<std::unique_ptr<Query>> queries_;
  std::optional<kernels::PoseProblem> poses_;
  int steps_on_device_ = 0;

  /// What a GPU had at the last report. Without `state`, the start is the last good one.
  struct Snapshot {
    int step;
    ModelInfo info;
    std::optional<kernels::OptimizerState> state = {};
  } good_;
  std::string fault_;  // the GPU's, within the objective
};

/// As fine_tune, with the loss of a pose problem and `smoothness` times the model's energy at that many samples.
Model tune_for_poses(const Model& model, kernels::PoseProblem problem, const char* name, double cage_rate,
                     double smoothness, int samples, const TuneOptions& options);

}  // namespace vbc
