#include "train/session.hpp"

#include <algorithm>
#include <utility>

#include "cage/sampling.hpp"
#include "field/binding_data.hpp"
#include "field/devices.hpp"
#include "runtime/context.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

constexpr int64_t kSmallestPool = 1 << 11, kLargestPool = 1 << 17;
/// Nearer to the boundary, a difference is too short for single precision.
constexpr double kLeastDistance = 5e-4;

/// Dropping samples is the cheapest way to make them count less.
std::vector<kernels::Ball> thin_margin(std::vector<kernels::Ball> pool, const Settings::Loss& loss, uint64_t seed) {
  kernels::Random random(seed, ~uint64_t{2});
  const kernels::Ball any = pool.front();
  std::erase_if(pool, [&](const kernels::Ball& ball) {
    return ball.radius < loss.margin && random.uniform() >= loss.margin_weight;
  });
  if (pool.empty()) pool.push_back(any);
  return pool;
}

}  // namespace

void Query::backward(const Points& gradient, const Points& cage) {
  Weights for_weights = weights();
  if (gradient.rows() != for_weights.rows() || cage.rows() != for_weights.cols() || gradient.cols() != cage.cols()) {
    fail("the gradient must be ", for_weights.rows(), " x m and the cage ", for_weights.cols(), " x m");
  }
  for (Eigen::Index row = 0; row < for_weights.rows(); ++row) {
    // Weights sum to one, so a constant along a row changes nothing. Removing it saves single precision's digits.
    std::optional<double> first;
    for (Weights::InnerIterator entry(for_weights, row); entry; ++entry) {
      const double value = gradient.row(row).dot(cage.row(entry.col()));
      if (!first) first = value;
      entry.valueRef() = static_cast<float>(value - *first);
    }
  }
  backward(for_weights);
}

Query& Step::estimates(const Points& /*points*/, int /*count*/) { fail("this Step does not implement estimates()"); }

template <class Work>
decltype(auto) Session::noting_faults(const Work& work) {
  try {
    return work();
  } catch (const DeviceError& error) {
    fault_ = error.what();
    throw;
  }
}

class Session::FieldQuery final : public Query {
 public:
  FieldQuery(Session& session, const Points& points, int pairs, int estimates)
      : session_(session), cage_(session.start_.cage().data()) {
    std::vector<Vec3> units = cage_.box.to_unit(points, "the objective's points");
    const int threads = session.compute_.threads;
    if (session.nodes_) {
      // The exact weights cost no more than an estimate would.
      std::vector<Vec3> repeated;
      for (const Vec3& unit : units) repeated.insert(repeated.end(), estimates, unit);
      Interpolation result = session.nodes_->interpolate(repeated);
      mixes_ = std::move(result.mixes);
      weights_ = to_matrix(ungroup(result.weights, threads), session.start_.cage());
      return;
    }
    const Averaging averaging{session.start_.settings().evaluation.smoothing,
                              random_pattern(pairs, cage_.domain.dimension(), session.random_), estimates};
    const Evaluation evaluation =
        evaluate_weights(session.start_.data(), *session.backend_, units, averaging, threads, &trace_);
    weights_ = to_matrix(evaluation.weights, session.start_.cage());
  }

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
        if (!std::isfinite(entry.value())) fail("the objective's gradient is not finite at step ", session_.step_);
        if (vertex_of[entry.col()] >= 0) rows.add(vertex_of[entry.col()], entry.value());
      }
      rows.end_row();
    }
    if (session_.nodes_) return session_.nodes_->add_gradient(mixes_, rows);
    session_.noting_faults([&] {
      backpropagate(trace_, rows, cage_.domain.vertex_count(), *session_.backend_, session_.compute_.threads);
    });
  }

 private:
  Session& session_;
  const CageData& cage_;
  kernels::cpu::GroupedRows mixes_;  // with nodes
  std::vector<ChunkTrace> trace_;    // without
  Weights weights_;
};

Session::Session(const Model& model, int first_step, uint64_t seed, Compute compute, int64_t samples)
    : start_(model),
      info_(model.info()),
      step_(first_step),
      seed_(seed),
      compute_(compute),
      samples_(samples),
      random_(seed),
      good_{first_step, model.info()} {
  check_device(compute);  // refuses before the work, not after
}

Compute Session::device(int last_step) {
  if (!chosen_) {
    const kernels::EnergySpec spec = energy_spec(start_);
    const double per_step = info_.nodes > 0 ? info_.nodes : 2.0 * spec.pairs * spec.sample_count;
    chosen_ = choose_device(compute_, cpu_seconds(start_.data(), per_step * (last_step - step_), compute_.threads));
  }
  return *chosen_;
}

const std::vector<kernels::Ball>& Session::interior() {
  if (interior_.empty()) {
    interior_ =
        sample_interior(start_.data().domain(), static_cast<int>(std::clamp(samples_, kSmallestPool, kLargestPool)),
                        std::max(start_.settings().loss.mollifier_radius, kLeastDistance), seed_, compute_.threads);
  }
  return interior_;
}

void Session::prepare() {
  if (backend_) return;
  const ModelData& data = start_.data();
  const Settings& settings = start_.settings();
  std::unique_ptr<kernels::Backend> backend = make_backend(data, device(step_));
  const kernels::OptimizerState fresh;
  const kernels::OptimizerState& moments = step_ > 0 ? data.parts.state : fresh;
  if (data.parts.nodes) {
    backend->begin_training(moments.mean, moments.variance, {}, compute_.threads);
    const int64_t batches = samples_ / settings.optimizer.batch_size;
    nodes_.emplace(data, *backend, static_cast<int>(std::clamp<int64_t>(batches, 1, settings.nodes.samples)), seed_,
                   compute_.threads);
  } else {
    backend->begin_training(moments.mean, moments.variance, thin_margin(interior(), settings.loss, seed_),
                            compute_.threads);
  }
  backend_ = std::move(backend);
  if (poses_) nodes_->training().set_poses(*poses_);
}

double Session::evaluate(Objective& objective) {
  prepare();
  random_ = kernels::Random(seed_, step_, ~uint64_t{0});
  if (nodes_) nodes_->begin();
  const double loss = objective.evaluate(*this);
  queries_.clear();
  if (nodes_) nodes_->end();
  return loss;
}

double Session::advance(Objective& objective, const Schedule& schedule, const Phase& phase, bool& is_stopping) {
  constexpr int kStepsPerReport = 10, kStepsPerCheck = 100;
  const Settings::Optimizer& adam = start_.settings().optimizer;
  const int first = step_;
  double loss = 0;
  do {
    {
      // The first step also prepares, which can take long. No work is lost if that is cancelled.
      const Uncancellable whole_step(steps_on_device_ > 0);
      phase.reach(step_, schedule.steps);
      rate_factor_ = schedule.factor(step_);
      loss += evaluate(objective);
      backend_->update(kernels::AdamStep::make(schedule.learning_rate * rate_factor_, adam.beta1, adam.beta2,
                                               adam.epsilon, step_ + 1));
    }
    ++step_;
    ++steps_on_device_;
    ++info_.steps;
    is_stopping = is_cancelled();
  } while (step_ % kStepsPerReport != 0 && step_ < schedule.steps && !is_stopping);
  loss = (loss + backend_->take_loss()) / (step_ - first);

  const bool on_gpu = chosen_->device == Device::cuda;
  kernels::OptimizerState state;
  if (on_gpu || step_ % kStepsPerCheck == 0 || step_ == schedule.steps) state = backend_->state();
  check_health(loss, state.parameters);
  if (on_gpu) {
    if (poses_) poses_->cages = nodes_->training().posed_cages();
    good_ = {step_, info_, std::move(state)};
  }
  return loss;
}

bool Session::run(Objective& objective, const Schedule& schedule, const ProgressCallback& progress) {
  if (step_ >= schedule.steps) return true;
  const Stopwatch watch;
  const double earlier_seconds = info_.train_seconds;
  device(schedule.steps);
  const Phase phase("training");
  while (step_ < schedule.steps) {
    bool is_stopping = false;
    double loss = 0;
    try {
      loss = advance(objective, schedule, phase, is_stopping);
    } catch (const DeviceError& error) {
      if (chosen_->device != Device::cuda) throw;
      recover(error.what());
      continue;
    } catch (...) {
      if (steps_on_device_ == 0) roll_back();
      if (fault_.empty()) throw;
      recover(std::exchange(fault_, {}));
      continue;
    }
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

void Session::roll_back() {
  queries_.clear();
  nodes_.reset();
  backend_.reset();
  steps_on_device_ = 0;
  step_ = good_.step;
  info_.steps = good_.info.steps;
  if (good_.state) start_ = with_state(start_, *std::exchange(good_.state, {}), info_);
}

void Session::recover(const std::string& cause) {
  fault_.clear();
  roll_back();
  if (compute_.device != Device::automatic) throw TrainingFailed(cause, model(true));
  chosen_ = leave_gpu(*chosen_, cause);
}

/// Normalisation keeps the loss finite long after the network has blown up, so the parameters are checked too.
void Session::check_health(double loss, std::span<const float> parameters) const {
  if (std::isfinite(loss) && std::ranges::all_of(parameters, [](float value) { return std::abs(value) < 300; })) return;
  // The CPU will tell whether the settings or the device are at fault.
  if (chosen_ && chosen_->device == Device::cuda && compute_.device == Device::automatic)
    throw DeviceError("training diverged on the GPU");
  fail("training diverged by step ", step_, "; lower the learning rate (optimizer.learning_rate), say to a tenth");
}

Model Session::model(bool with_optimizer) const {
  const bool is_saved = good_.state && good_.step == step_;
  kernels::OptimizerState state = is_saved ? *good_.state : backend_ ? backend_->state() : start_.data().parts.state;
  if (backend_) check_health(0, state.parameters);
  state.mean.resize(state.parameters.size());
  state.variance.resize(state.parameters.size());
  if (!with_optimizer) state = {std::move(state.parameters), {}, {}};
  return with_state(start_, std::move(state), info_);
}

Points Session::interior_points(int count) {
  if (count < 0) fail("the number of points cannot be ", count);
  std::vector<Vec3> points(count);
  for (Vec3& point : points) point = to_double(interior()[random_.below(interior().size())].centre);
  return start_.cage().data().box.from_unit(points);
}

Query& Session::query(const Points& points, int pairs) {
  if (pairs < 0 || pairs > 1000) fail("a query's pairs must be from 0 to 1000, not ", pairs);
  return *queries_.emplace_back(noting_faults([&] { return std::make_unique<FieldQuery>(*this, points, pairs, 1); }));
}

Query& Session::estimates(const Points& points, int count) {
  if (count < 1 || count > 1000) fail("the number of estimates must be from 1 to 1000, not ", count);
  return *queries_.emplace_back(
      noting_faults([&] { return std::make_unique<FieldQuery>(*this, points, count, count); }));
}

void Session::add_smoothness(double scale, int samples) {
  if (!std::isfinite(scale) || samples < 0 || samples > 1'000'000)
    fail("the smoothness needs a finite scale and 0 to 1000000 samples");
  kernels::EnergySpec spec = energy_spec(start_);
  spec.seed = seed_;
  spec.scale = static_cast<float>(scale);
  if (samples > 0) spec.sample_count = samples;
  noting_faults([&] { nodes_ ? nodes_->add_energy(spec, step_) : backend_->add_smoothness(spec, step_); });
}

void Session::add_pose_loss(double cage_rate) {
  nodes_->training().add_pose_loss(
      kernels::AdamStep::make(cage_rate * rate_factor_, 0.9, 0.99, 1e-15, steps_on_device_ + 1));
}

}  // namespace vbc
