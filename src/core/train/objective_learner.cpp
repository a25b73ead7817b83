// Reweighing for a user's energy, which the host measures.
#include <list>

#include "binding/binding_data.hpp"
#include "train/energy_spec.hpp"
#include "train/learner.hpp"

namespace vbc {
namespace {

using kernels::kGroupSize;

class ObjectiveLearner final : public ReweighingLearner, private Step {
 public:
  ObjectiveLearner(const Model& model, Objective& objective, uint64_t seed, int64_t samples, Compute chosen)
      : ReweighingLearner(model, chosen),
        objective_(objective),
        seed_(seed),
        random_(seed),
        interior_(model.cage(), model.settings(), samples, seed, chosen.threads) {}

  double add_gradient(int step, double rate_factor) override {
    step_ = step;
    rate_factor_ = rate_factor;
    random_ = kernels::Random(seed_, step, ~uint64_t{0});
    queries_.clear();
    try {
      return objective_.evaluate(*this);
    } catch (...) {
      // An objective in C or Python turns a DeviceError into an exception of its own.
      if (fault_) std::rethrow_exception(std::exchange(fault_, nullptr));
      throw;
    }
  }

  double take_loss() override { return std::exchange(smoothness_, 0); }

 private:
  class PointQuery final : public Query {
   public:
    PointQuery(ObjectiveLearner& learner, std::vector<Vec3> points)
        : learner_(learner),
          points_(std::move(points)),
          chunk_(weigh_in_one_chunk(*learner.model_.data().first_field, points_, learner.chosen_)),
          reweighed_(learner.reweigher_, chunk_, points_) {
      reweighed_.forward(ReweighedPoints::Tilt::exact);
      reweighed_.download_weights(chunk_.values);
      weights_ = to_matrix(kernels::ungroup({{chunk_}}, 1), learner.model_.cage());
    }

    [[nodiscard]] const Weights& weights() const override { return weights_; }

    void backward(const Weights& gradient) override {
      check_shape(gradient);
      const std::vector<int>& columns = learner_.model_.cage().data().columns;
      std::vector<kernels::PerPoint> values(chunk_.values.size());
      std::vector<float> dense(gradient.cols());
      for (size_t slot = 0; slot < chunk_.rows.size(); ++slot) {
        for (Weights::InnerIterator entry(gradient, chunk_.rows[slot]); entry; ++entry) {
          if (!std::isfinite(entry.value())) fail("the objective's gradient is not finite at step ", learner_.step_);
          dense[entry.col()] = entry.value();
        }
        for (size_t at = chunk_.starts[slot / kGroupSize]; at < chunk_.starts[slot / kGroupSize + 1]; ++at)
          values[at].at[slot % kGroupSize] = dense[columns[chunk_.vertices[at]]];
        for (Weights::InnerIterator entry(gradient, chunk_.rows[slot]); entry; ++entry) dense[entry.col()] = 0;
      }
      learner_.noting_faults([&] {
        learner_.reweigher_.bench->upload(values.data(), sizeof(kernels::PerPoint) * values.size(),
                                          reweighed_.view().gradients);
        reweighed_.backward();
      });
    }

    /// Central differences, which the weights of any model have.
    [[nodiscard]] const std::vector<Weights>& gradients() override {
      if (!gradients_.empty()) return gradients_;
      for (int axis = 0; axis < learner_.model_.cage().dimension(); ++axis) {
        for (const double way : {0.5, -0.5}) {
          std::vector<Vec3> beside = points_;
          for (Vec3& point : beside) point[axis] += way * kDifferenceStep;
          beside_.push_back(&learner_.add_query(std::move(beside)));
        }
      }
      for (size_t at = 0; at < beside_.size(); at += 2)
        gradients_.emplace_back(per_step() * (beside_[at]->weights() - beside_[at + 1]->weights()));
      return gradients_;
    }

    void backward(const std::vector<Weights>& along) override {
      if (along.size() != gradients().size())
        fail("the objective's gradient needs a matrix for each of ", gradients_.size(), " axes");
      for (size_t at = 0; at < beside_.size(); ++at)
        beside_[at]->backward(Weights((at % 2 == 0 ? per_step() : -per_step()) * along[at / 2]));
    }

   private:
    /// Well below a cell of any grid, and long enough that differences of these differences keep three digits.
    static constexpr double kDifferenceStep = 2e-3;

    [[nodiscard]] float per_step() const {
      return static_cast<float>(1 / (kDifferenceStep * learner_.model_.cage().data().box.size));
    }

    void check_shape(const Weights& gradient) const {
      if (gradient.rows() != weights_.rows() || gradient.cols() != weights_.cols())
        fail("the objective's gradient is ", gradient.rows(), " x ", gradient.cols(), ", but its weights are ",
             weights_.rows(), " x ", weights_.cols());
    }

    ObjectiveLearner& learner_;
    std::vector<Vec3> points_;
    kernels::GroupChunk chunk_;
    ReweighedPoints reweighed_;
    Weights weights_;
    std::vector<Query*> beside_;
    std::vector<Weights> gradients_;
  };

  void noting_faults(const std::function<void()>& work) {
    try {
      work();
    } catch (const DeviceError&) {
      fault_ = std::current_exception();
      throw;
    }
  }

  Query& add_query(std::vector<Vec3> points) {
    noting_faults([&] { queries_.emplace_back(*this, std::move(points)); });
    return queries_.back();
  }

  std::vector<Vec3> draw_points(int count) {
    if (count < 0) fail("the number of points cannot be ", count);
    std::vector<Vec3> points(count);
    for (Vec3& point : points) point = to_double(interior_.get()[random_.below(interior_.get().size())].centre);
    return points;
  }

  [[nodiscard]] int index() const override { return step_; }
  [[nodiscard]] double rate_factor() const override { return rate_factor_; }
  [[nodiscard]] Points interior_points(int count) override {
    return model_.cage().data().box.from_unit(draw_points(count));
  }
  [[nodiscard]] Query& query(const Points& points, int /*pairs*/) override {
    return add_query(model_.cage().data().box.to_unit(points, "the objective's points"));
  }

  void add_smoothness(double scale, int samples) override {
    constexpr int kUsualSamples = 256;
    if (!std::isfinite(scale) || samples < 0 || samples > 1'000'000)
      fail("the smoothness needs a finite scale and 0 to 1000000 samples");
    const std::vector<Vec3> points = draw_points(samples > 0 ? samples : kUsualSamples);
    const CageData& cage = model_.cage().data();
    const kernels::EnergySpec spec = energy_spec(model_);
    const auto size = static_cast<float>(cage.box.size),
               factor = static_cast<float>(scale / static_cast<double>(points.size()));
    Query& own = add_query(points);
    std::vector<Weights> along = own.gradients();
    Weights gains = along[0].cwiseAbs2();
    for (size_t axis = 1; axis < along.size(); ++axis) gains += along[axis].cwiseAbs2();
    for (Eigen::Index row = 0; row < gains.rows(); ++row) {
      for (Weights::InnerIterator entry(gains, row); entry; ++entry) {
        const auto away =
            static_cast<float>((cage.box.to_unit(cage.vertices, entry.col()) - points[row]).squaredNorm());
        const kernels::VertexLoss loss = slope_loss(spec, factor, away, size * size * entry.value());
        smoothness_ += loss.value;
        entry.valueRef() = size * size * loss.gain;
      }
    }
    for (Weights& slopes : along) slopes = Weights(slopes.cwiseProduct(gains));
    own.backward(along);
  }

  Objective& objective_;
  uint64_t seed_;
  int step_ = 0;
  double rate_factor_ = 1, smoothness_ = 0;
  kernels::Random random_;
  InteriorPool interior_;
  std::list<PointQuery> queries_;
  std::exception_ptr fault_;
};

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

Query& Step::estimates(const Points& points, int count) {
  if (count < 1 || count > 1000) fail("the number of estimates must be from 1 to 1000, not ", count);
  const Points repeated = points.replicate(1, count);
  return query(Points::Map(repeated.data(), count * points.rows(), points.cols()));
}

Lesson objective_lesson(const Model& model, Objective& objective, uint64_t seed, int64_t samples) {
  constexpr double kUsualPoints = 1000;
  return {[=, &objective](const Model& start, int /*first_step*/, Compute chosen) {
            return std::make_unique<ObjectiveLearner>(start, objective, seed, samples, chosen);
          },
          kUsualPoints * model.data().field->traits().seconds_per_point};
}

}  // namespace vbc
