#include "train/session.hpp"

#include <algorithm>

#include "base/runtime/context.hpp"
#include "binding/binding_data.hpp"
#include "device/devices.hpp"
#include "train/energy_spec.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc {
namespace {

/// A stepper's weights in the user's numbering of the cage.
class FieldQuery final : public Query {
 public:
  FieldQuery(std::unique_ptr<TrainedWeights> trained, const Cage& cage, int step)
      : trained_(std::move(trained)),
        cage_(cage.data()),
        step_(step),
        weights_(to_matrix(std::exchange(trained_->rows, {}), cage)) {}

  [[nodiscard]] const Weights& weights() const override { return weights_; }

  void backward(const Weights& gradient) override {
    if (gradient.rows() != weights_.rows() || gradient.cols() != weights_.cols()) {
      fail("the objective's gradient is ", gradient.rows(), " x ", gradient.cols(), ", but its weights are ",
           weights_.rows(), " x ", weights_.cols());
    }
    std::vector<int32_t> vertex_of(gradient.cols(), -1);
    for (int vertex = 0; vertex < cage_.domain.vertex_count(); ++vertex) vertex_of[cage_.columns[vertex]] = vertex;
    kernels::SparseRows rows;
    for (Eigen::Index row = 0; row < gradient.rows(); ++row) {
      for (Weights::InnerIterator entry(gradient, row); entry; ++entry) {
        if (!std::isfinite(entry.value())) fail("the objective's gradient is not finite at step ", step_);
        if (vertex_of[entry.col()] >= 0) rows.add({vertex_of[entry.col()], entry.value()});
      }
      rows.end_row();
    }
    trained_->backward(rows);
  }

 private:
  std::unique_ptr<TrainedWeights> trained_;
  const CageData& cage_;
  int step_;
  Weights weights_;
};

}  // namespace

Session::Session(SessionStart start, Compute chosen)
    : start_(std::move(start)), compute_(chosen), info_(start_.model.info()), step_(start_.step), random_(start_.seed) {
  const Stage stage("training steps", chosen.device == Device::cuda);
  const ModelData& model = start_.model.data();
  training_ = make_backend(chosen)->training(model.formula.network(), model.parts.state.mean,
                                             model.parts.state.variance, chosen.threads);
  const auto points = [this]() -> const std::vector<kernels::Ball>& { return interior(); };
  stepper_ = model.field->stepper(*training_, {start_.seed, start_.samples, chosen, points, start_.poses, step_});
  info_.train_seconds += age_.seconds();
}

bool Session::run(Objective& objective, const Schedule& schedule, const ProgressCallback& progress) {
  const Stopwatch watch;
  const double earlier_seconds = info_.train_seconds;
  const Phase phase("training");
  const Stage stage("training steps", compute_.device == Device::cuda);
  while (step_ < schedule.steps) {
    bool is_stopping = false;
    const double loss = advance(objective, schedule, phase, is_stopping);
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

double Session::advance(Objective& objective, const Schedule& schedule, const Phase& phase, bool& is_stopping) {
  constexpr int kStepsPerReport = 10, kStepsPerCheck = 100;
  const Settings::Optimizer& adam = start_.model.settings().optimizer;
  const int first = step_;
  double loss = 0;
  do {
    {
      // The first step also draws samples, which can take long. No work is lost if that is cancelled.
      const Uncancellable whole_step(steps_taken() > 0);
      phase.reach(step_, schedule.steps);
      rate_factor_ = schedule.factor(step_);
      loss += evaluate(objective);
      state_.reset();
      training_->update(kernels::AdamStep::make(schedule.learning_rate * rate_factor_, adam.beta1, adam.beta2,
                                                adam.epsilon, step_ + 1));
    }
    ++step_;
    ++info_.steps;
    is_stopping = is_cancelled();
  } while (step_ % kStepsPerReport != 0 && step_ < schedule.steps && !is_stopping);
  loss = (loss + training_->take_loss()) / (step_ - first);
  if (!std::isfinite(loss)) diverge();
  // Normalisation keeps the loss finite long after the network has blown up, so the parameters are checked too.
  if (step_ % kStepsPerCheck == 0 || step_ == schedule.steps) state();
  return loss;
}

double Session::evaluate(Objective& objective) {
  random_ = kernels::Random(start_.seed, step_, ~uint64_t{0});
  stepper_->begin(steps_taken(), rate_factor_);
  const double loss = objective.evaluate(*this);
  queries_.clear();
  stepper_->end();
  return loss;
}

const kernels::OptimizerState& Session::state() {
  constexpr float kLargestParameter = 300;
  if (!state_) state_ = training_->state();
  if (!std::ranges::all_of(state_->parameters, [](float value) { return std::abs(value) < kLargestParameter; }))
    diverge();
  return *state_;
}

void Session::diverge() const {
  throw Diverged(
      text("training diverged by step ", step_, "; lower the learning rate (optimizer.learning_rate), say to a tenth"));
}

Model Session::model(bool with_optimizer) {
  return with_state(start_.model, with_optimizer ? state() : kernels::OptimizerState{state().parameters, {}, {}},
                    info_);
}

SessionStart Session::resumption() {
  SessionStart next{model(true), step_, start_.seed, start_.samples, start_.poses};
  stepper_->keep_poses();
  return next;
}

const std::vector<kernels::Ball>& Session::interior() {
  constexpr int64_t kSmallestPool = 1 << 11, kLargestPool = 1 << 17;
  constexpr double kLeastDistance = 5e-4;  // nearer to the boundary, a difference is too short for single precision
  if (interior_.empty()) {
    interior_ = sample_interior(
        start_.model.data().domain(), static_cast<int>(std::clamp(start_.samples, kSmallestPool, kLargestPool)),
        std::max(start_.model.settings().loss.mollifier_radius, kLeastDistance), start_.seed, compute_.threads);
  }
  return interior_;
}

Points Session::interior_points(int count) {
  if (count < 0) fail("the number of points cannot be ", count);
  std::vector<Vec3> points(count);
  for (Vec3& point : points) point = to_double(interior()[random_.below(interior().size())].centre);
  return start_.model.cage().data().box.from_unit(points);
}

Query& Session::query(const Points& points, int pairs) {
  if (pairs < 0 || pairs > 1000) fail("a query's pairs must be from 0 to 1000, not ", pairs);
  return add_query(points, pairs, 1);
}

Query& Session::estimates(const Points& points, int count) {
  if (count < 1 || count > 1000) fail("the number of estimates must be from 1 to 1000, not ", count);
  return add_query(points, count, count);
}

Query& Session::add_query(const Points& points, int pairs, int estimates) {
  const Cage& cage = start_.model.cage();
  auto trained =
      stepper_->query(cage.data().box.to_unit(points, "the objective's points"), {pairs, estimates, random_});
  return *queries_.emplace_back(std::make_unique<FieldQuery>(std::move(trained), cage, step_));
}

void Session::add_smoothness(double scale, int samples) {
  if (!std::isfinite(scale) || samples < 0 || samples > 1'000'000)
    fail("the smoothness needs a finite scale and 0 to 1000000 samples");
  kernels::EnergySpec spec = energy_spec(start_.model);
  spec.seed = start_.seed;
  spec.scale = static_cast<float>(scale);
  if (samples > 0) spec.sample_count = samples;
  stepper_->add_energy(spec, step_);
}

}  // namespace vbc
