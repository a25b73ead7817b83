#include "device/devices.hpp"
#include "train/energy_spec.hpp"
#include "train/learner.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc {
namespace {

class FormulaLearner final : public Learner {
 public:
  FormulaLearner(const Model& model, StepperOptions options)
      : model_(model),
        spec_(energy_spec(model)),
        first_step_(options.first_step),
        has_poses_(options.poses != nullptr),
        interior_(model.data().formula.cage(), model.settings(), options.samples, options.seed,
                  options.chosen.threads) {
    const ModelData& data = model.data();
    spec_.seed = options.seed;
    options.interior = [this]() -> const std::vector<kernels::Ball>& { return interior_.get(); };
    training_ = make_backend(options.chosen)
                    ->training(data.formula.network(), data.parts.state.mean, data.parts.state.variance,
                               options.chosen.threads);
    stepper_ = data.field->stepper(*training_, options);
  }

  double add_gradient(int step, double rate_factor) override {
    stepper_->begin(step - first_step_, rate_factor);
    if (!has_poses_) stepper_->add_energy(spec_, step);
    stepper_->end();
    return 0;
  }

  void update(int step, double rate) override {
    const Settings::Optimizer& adam = model_.settings().optimizer;
    training_->update(kernels::AdamStep::make(rate, adam.beta1, adam.beta2, adam.epsilon, step + 1));
  }

  double take_loss() override { return training_->take_loss(); }
  [[nodiscard]] std::vector<float> pending_gradient() override { return training_->pending_gradient(); }
  [[nodiscard]] kernels::OptimizerState state() const override { return training_->state(); }
  [[nodiscard]] Model model(kernels::OptimizerState state, const ModelInfo& info) const override {
    return with_state(model_, std::move(state), info);
  }
  void keep_progress() override { stepper_->keep_poses(); }

 private:
  Model model_;
  kernels::EnergySpec spec_;
  int first_step_;
  bool has_poses_;
  InteriorPool interior_;
  std::unique_ptr<kernels::Training> training_;
  std::unique_ptr<Stepper> stepper_;
};

}  // namespace

const std::vector<kernels::Ball>& InteriorPool::get() {
  constexpr int64_t kSmallestPool = 1 << 11, kLargestPool = 1 << 17;
  constexpr double kLeastDistance = 5e-4;  // nearer to the boundary, a difference is too short for single precision
  if (balls_.empty()) {
    balls_ = sample_interior(cage_.data().domain, static_cast<int>(std::clamp(samples_, kSmallestPool, kLargestPool)),
                             std::max(margin_, kLeastDistance), seed_, threads_);
  }
  return balls_;
}

Lesson formula_lesson(const Model& model, uint64_t seed, int64_t samples, std::optional<PoseLoss> poses) {
  const auto kept = poses ? std::make_shared<PoseLoss>(std::move(*poses)) : nullptr;
  return {[=](const Model& start, int first_step, Compute chosen) {
            return std::make_unique<FormulaLearner>(start,
                                                    StepperOptions{seed, samples, chosen, {}, kept.get(), first_step});
          },
          model.data().field->traits().seconds_per_step};
}

}  // namespace vbc
