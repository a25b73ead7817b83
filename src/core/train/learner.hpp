// What the training loop trains.
#pragma once

#include "vbc/objective.hpp"
#include "weights/model/model_data.hpp"

namespace vbc {

/// One of a model's networks on a device, with a loss.
class Learner : public Interface {
 public:
  /// Leaves a step's gradient pending. Returns the part of its loss that the host measured.
  virtual double add_gradient(int step, double rate_factor) = 0;
  virtual void update(int step, double rate) = 0;
  /// The sum of the losses that the device has measured since the last call.
  virtual double take_loss() = 0;
  [[nodiscard]] virtual std::vector<float> pending_gradient() = 0;

  [[nodiscard]] virtual kernels::OptimizerState state() const = 0;
  [[nodiscard]] virtual Model model(kernels::OptimizerState state, const ModelInfo& info) const = 0;
  /// Copies what the loss trains besides the network back into its lesson, so that another learner can go on from
  /// there.
  virtual void keep_progress() {}
};

/// How to make a learner, on whichever device.
struct Lesson {
  /// `chosen` is from choose_device.
  std::function<std::unique_ptr<Learner>(const Model& model, int first_step, Compute chosen)> start;
  double seconds_per_step;  // on one core, roughly
};

/// Uniform samples of a cage's inside, which are drawn on first use.
class InteriorPool {
 public:
  /// A run that needs about `samples` in all gets a smaller pool if that is few.
  InteriorPool(Cage cage, const Settings& settings, int64_t samples, uint64_t seed, int threads)
      : cage_(std::move(cage)),
        margin_(settings.loss.mollifier_radius),
        samples_(samples),
        seed_(seed),
        threads_(threads) {}

  const std::vector<kernels::Ball>& get();

 private:
  Cage cage_;
  double margin_;
  int64_t samples_;
  uint64_t seed_;
  int threads_;
  std::vector<kernels::Ball> balls_;
};

/// Trains the first network: for the model's own energy, or for one of the paper's losses on poses.
Lesson formula_lesson(const Model& model, uint64_t seed, int64_t samples, std::optional<PoseLoss> poses = {});

/// Trains the reweighing for a user's energy, which must outlive the lesson.
Lesson objective_lesson(const Model& model, Objective& objective, uint64_t seed, int64_t samples);

/// Trains the reweighing for a loss whose cells are the same in every step, so that a step needs nothing from the host.
/// `cages` has a row for each of the user's cage vertices. With targets the loss is quadratic in the misses, the
/// columns need not be poses, and the cages are trained too.
Lesson pose_lesson(PoseCells cells, Points cages, double cage_rate = 0);

/// What the two learners of the reweighing share.
class ReweighingLearner : public Learner {
 public:
  void update(int step, double rate) final { reweigher_.network->step(adam_step(step, rate)); }
  [[nodiscard]] std::vector<float> pending_gradient() final { return reweigher_.network->pending_gradient(); }
  [[nodiscard]] kernels::OptimizerState state() const final { return reweigher_.network->state(); }
  [[nodiscard]] Model model(kernels::OptimizerState state, const ModelInfo& info) const final {
    return with_reweighing(model_, {model_.data().parts.reweighing->shape, std::move(state)}, info);
  }

 protected:
  ReweighingLearner(Model model, Compute chosen)
      : model_(std::move(model)),
        chosen_(chosen),
        reweigher_(model_.cage().data().domain, *model_.data().parts.reweighing, chosen) {}

  static kernels::AdamStep adam_step(int step, double rate) {
    return kernels::AdamStep::make(rate, 0.93, 0.95, 1e-15, step + 1);
  }

  Model model_;
  Compute chosen_;
  Reweigher reweigher_;
};

}  // namespace vbc
