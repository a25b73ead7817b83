// Training a model further.
#include "train/session.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

Session start_tuning(const Model& model, const TuneOptions& options) {
  if (options.steps < 0 || options.steps > kMaxSteps) fail("the number of steps must be from 0 to ", kMaxSteps);
  if (!(options.learning_rate >= 0)) fail("the learning rate cannot be ", options.learning_rate);
  return {model, 0, options.seed, options.compute, int64_t{options.steps} * 500};
}

Model tune(Session& session, Objective& objective, const TuneOptions& options) {
  session.add_to_history(objective.name());
  session.run(
      objective,
      {options.steps, options.learning_rate, options.schedule ? options.schedule : linear_decay(options.steps, 0.5)},
      options.progress);
  return session.model();
}

class PoseObjective final : public Objective {
 public:
  PoseObjective(Session& session, const char* name, double cage_rate, double smoothness, int samples)
      : session_(session), name_(name), cage_rate_(cage_rate), smoothness_(smoothness), samples_(samples) {}

  double evaluate(Step& step) override {
    session_.add_pose_loss(cage_rate_);
    if (smoothness_ > 0) step.add_smoothness(smoothness_, samples_);
    return 0;
  }
  [[nodiscard]] std::string name() const override { return name_; }

 private:
  Session& session_;
  const char* name_;
  double cage_rate_, smoothness_;
  int samples_;
};

}  // namespace

Model fine_tune(const Model& model, Objective& objective, const TuneOptions& options) {
  Session session = start_tuning(model, options);
  return tune(session, objective, options);
}

Model tune_for_poses(const Model& model, kernels::PoseProblem problem, const char* name, double cage_rate,
                     double smoothness, int samples, const TuneOptions& options) {
  Session session = start_tuning(model, options);
  session.set_poses(std::move(problem));
  PoseObjective objective(session, name, cage_rate, smoothness, samples);
  return tune(session, objective, options);
}

}  // namespace vbc
