#include "weights/field/pointwise/pointwise_field.hpp"

#include "common/lattice.hpp"
#include "weights/field/differences.hpp"
#include "weights/field/formula_graph.hpp"
#include "weights/field/pointwise/evaluation.hpp"

namespace vbc {
namespace {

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

class PointStepper final : public Stepper {
 public:
  PointStepper(const RawFormula& formula, kernels::Training& training, const StepperOptions& options)
      : shape_(*formula.shape()),
        threads_(options.chosen.threads),
        options_(options),
        on_device_(training.formula()),
        training_(training.at_points(thin_margin(options.interior(), formula.settings().loss, options.seed))) {}

  void begin(int steps_taken, double rate_factor) override {
    if (options_.poses == nullptr) return;
    PoseLoss& loss = *options_.poses;
    const int step = options_.first_step + steps_taken;
    const PoseCells cells = loss.draw(step, options_.interior());
    const BallMixes balls = mix_balls(shape_.cage.data().domain, shape_.exterior, cells.points, 0);
    kernels::SparseRows mixes;
    for (size_t point = 0; point < cells.points.size(); ++point) {
      for (const kernels::Term term : balls.mixes.row(point)) mixes.add(term);
      for (const auto [vertex, weight] : balls.fixed.row(point)) mixes.add({~vertex, weight});
      mixes.end_row();
    }
    std::vector<kernels::Float3> sites(balls.balls.size());
    std::ranges::transform(balls.balls, sites.begin(), &kernels::Ball::centre);
    const kernels::NodeGraph graph = formula_graph_on(on_device_, shape_, std::move(sites), threads_);
    kernels::PoseProblem problem = make_pose_problem(shape_, cells, std::move(mixes), graph.size(), loss.cages);
    list_weights_by_column(graph.patterns.back(), problem);
    if (loss.state.cages.empty()) {
      loss.state.cages = problem.cages;
      loss.state.cage_moments.resize(problem.cages.size());
    }
    if (steps_taken == 0) training_->set_poses(loss.state);
    training_->add_pose_loss(graph, problem,
                             {kernels::AdamStep::make(loss.cage_rate * rate_factor, 0.9, 0.99, 1e-15, step + 1),
                              static_cast<float>(loss.turn_rate * rate_factor)});
  }

  void keep_poses() override {
    if (options_.poses != nullptr) options_.poses->state = training_->poses();
  }

  void add_energy(const kernels::EnergySpec& spec, uint32_t step) override { training_->add_smoothness(spec, step); }

 private:
  const FormulaShape& shape_;
  int threads_;
  StepperOptions options_;
  const kernels::Formula& on_device_;
  std::unique_ptr<kernels::PointTraining> training_;
};

class PointwiseField final : public Field {
 public:
  PointwiseField(const RawFormula& formula, double smoothing) : Field(formula), smoothing_(smoothing) {}

  [[nodiscard]] PointWeights weigh(std::span<const Vec3> points, Compute chosen, bool slopes) const override {
    const Domain& domain = formula().domain();
    bool any_outside = false;
    const auto rows_at = [&](std::span<const Vec3> samples) {
      Evaluation own = evaluate_weights(*formula().shape(), formula().on(chosen), samples, smoothing_, chosen.threads);
      if (!std::ranges::all_of(own.weights.entries, [](kernels::Term term) { return std::isfinite(term.value); }))
        fail("the model's network overflows; train it again with a lower learning rate");
      any_outside = own.outside.count > 0;
      return std::move(own.weights);
    };
    std::vector<uint32_t> order(points.size());
    std::iota(order.begin(), order.end(), 0);
    PointWeights result{slopes ? weights_with_differences(domain, points, rows_at, smoothing_ == 0, chosen.threads)
                               : group_rows(rows_at(points), order, domain.vertex_count(), chosen.threads),
                        {}};
    for (size_t index = 0; any_outside && index < points.size(); ++index) {
      if (domain.contains(points[index])) continue;
      if (const double distance = domain.closest(points[index]).distance; distance > kernels::kOnBoundary)
        result.outside.push_back({index, distance});
    }
    return result;
  }

  [[nodiscard]] std::unique_ptr<Stepper> stepper(kernels::Training& training,
                                                 const StepperOptions& options) const override {
    return std::make_unique<PointStepper>(formula(), training, options);
  }

  [[nodiscard]] std::unique_ptr<const Field> over(const RawFormula& other) const override {
    return make_pointwise_field(other, smoothing_);
  }
  [[nodiscard]] std::unique_ptr<const Field> raw() const override { return make_pointwise_field(formula(), 0); }

  [[nodiscard]] FieldTraits traits() const override {
    constexpr double kSitesPerBall = 100;
    const Settings& settings = formula().settings();
    const int pairs =
        settings.loss.differences == Settings::Differences::random_direction ? 1 : formula().cage().dimension();
    const double each = formula().seconds_per_point();
    return {.cost_of_slopes = smoothing_ > 0 ? 4.0 : 10.0,
            .seconds_to_start = 0,
            .seconds_per_point = each * (kSitesPerBall * smoothing_ + 1),
            .seconds_per_step = each * 2 * pairs * settings.optimizer.batch_size,
            .takes_batches = smoothing_ == 0 && !formula().shape()->caps_hits};
  }

 private:
  double smoothing_;
};

}  // namespace

std::unique_ptr<const Field> make_pointwise_field(const RawFormula& formula, double smoothing) {
  return std::make_unique<const PointwiseField>(formula, smoothing);
}

}  // namespace vbc
