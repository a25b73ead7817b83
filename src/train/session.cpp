#include "train/session.hpp"

#include <algorithm>

#include "cage/sampling.hpp"
#include "field/binding_data.hpp"
#include "field/devices.hpp"
#include "message.hpp"
#include "train/setting_table.hpp"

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

std::function<double(int)> linear_decay(int steps, double decay_start) {
  return [=](int step) { return decay_start < 1 ? std::min(1.0, (1 - 1.0 * step / steps) / (1 - decay_start)) : 1.0; };
}

kernels::Smoothness smoothness_spec(const Model& model) {
  const Settings::Loss& loss = model.settings().loss;
  const int dimension = model.cage().dimension();
  return {.dimension = dimension,
          .sample_count = model.settings().optimizer.batch_size,
          .pairs = loss.differences == Settings::Differences::random_direction ? 1 : dimension,
          .random_axes = loss.differences != Settings::Differences::axes,
          .step = static_cast<float>(loss.step),
          .step_share = static_cast<float>(loss.step_share),
          .squared = model.energy() == Energy::dirichlet,
          .weight_floor = model.energy() == Energy::weighted_tv ? static_cast<float>(loss.weight_floor) : 1,
          .tv_rounding = static_cast<float>(loss.tv_rounding),
          .scale = 1,
          .mollifier = kernels::Mollifier::make(static_cast<float>(loss.mollifier_radius),
                                                static_cast<float>(loss.mollifier_sharpness)),
          .seed = model.info().seed};
}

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
    backpropagate(trace_, rows, cage_.domain.vertex_count(), *session_.backend_, session_.compute_.threads);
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
      random_(seed) {
  choose_device(compute.device);  // refuses before the work, not after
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
  std::unique_ptr<kernels::Backend> backend = make_backend(data, compute_);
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

bool Session::run(Objective& objective, const Schedule& schedule, const ProgressCallback& progress) {
  constexpr int kStepsPerReport = 10, kStepsPerCheck = 100;
  const Stopwatch watch;
  const double earlier_seconds = info_.train_seconds;
  const Settings::Optimizer& adam = start_.settings().optimizer;
  while (step_ < schedule.steps) {
    const int count = std::min(kStepsPerReport, schedule.steps - step_);
    double loss = 0;
    for (int done = 0; done < count; ++done, ++info_.steps) {
      rate_factor_ = schedule.factor(step_);
      loss += evaluate(objective);
      backend_->update(kernels::AdamStep::make(schedule.learning_rate * rate_factor_, adam.beta1, adam.beta2,
                                               adam.epsilon, ++step_));
    }
    loss = (loss + backend_->take_loss()) / count;
    check_health(loss, step_ % kStepsPerCheck < kStepsPerReport || step_ == schedule.steps);
    info_.train_seconds = earlier_seconds + watch.seconds();
    if (progress && !progress({step_, schedule.steps, loss, info_.train_seconds})) break;
  }
  return step_ >= schedule.steps;
}

/// Normalisation keeps the loss finite long after the network has blown up, so the parameters are checked too.
void Session::check_health(double loss, bool with_parameters) const {
  const auto sane = [](float parameter) { return std::abs(parameter) < 300; };
  if (std::isfinite(loss) && (!with_parameters || std::ranges::all_of(backend_->state().parameters, sane))) return;
  fail("training diverged by step ", step_, "; lower the learning rate (optimizer.learning_rate), say to a tenth");
}

Model Session::model(bool with_optimizer) const {
  if (backend_) check_health(0, true);
  kernels::OptimizerState state = backend_ ? backend_->state() : start_.data().parts.state;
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
  return *queries_.emplace_back(std::make_unique<FieldQuery>(*this, points, pairs, 1));
}

Query& Session::estimates(const Points& points, int count) {
  if (count < 1 || count > 1000) fail("the number of estimates must be from 1 to 1000, not ", count);
  return *queries_.emplace_back(std::make_unique<FieldQuery>(*this, points, count, count));
}

void Session::add_smoothness(double scale, int samples) {
  if (!std::isfinite(scale) || samples < 0 || samples > 1'000'000)
    fail("the smoothness needs a finite scale and 0 to 1000000 samples");
  kernels::Smoothness spec = smoothness_spec(start_);
  spec.seed = seed_;
  spec.scale = static_cast<float>(scale);
  if (samples > 0) spec.sample_count = samples;
  nodes_ ? nodes_->add_energy(spec, step_) : backend_->add_smoothness(spec, step_);
}

Model fine_tune(const Model& model, Objective& objective, const TuneOptions& options) {
  if (options.steps < 0 || options.steps > kMaxSteps) fail("the number of steps must be from 0 to ", kMaxSteps);
  if (!(options.learning_rate >= 0)) fail("the learning rate cannot be ", options.learning_rate);
  Session session(model, 0, options.seed, options.compute, int64_t{options.steps} * 500);
  session.add_to_history(objective.name());
  session.run(
      objective,
      {options.steps, options.learning_rate, options.schedule ? options.schedule : linear_decay(options.steps, 0.5)},
      options.progress);
  return session.model();
}

}  // namespace vbc
