#include "weights/field/nodes/node_stepper.hpp"

#include "weights/field/nodes/energy_samples.hpp"

namespace vbc {
namespace {

using kernels::kBlockSize;
using kernels::SparseRows;

class NodeStepper final : public Stepper {
 public:
  NodeStepper(const NodeField& field, kernels::Training& training, const StepperOptions& options)
      : field_(field),
        options_(options),
        graph_(field.graph_on(training.formula(), options.chosen)),
        training_(training.at_nodes(graph_)) {
    if (options.poses == nullptr) return;
    list_weights_by_column(graph_->patterns.back(), options.poses->problem);
    training_->set_poses(options.poses->problem);
  }

  void begin(int steps_taken, double rate_factor) override {
    weights_.reset();
    gradient_.clear();
    training_->forward();
    if (options_.poses == nullptr) return;
    training_->add_pose_loss(
        kernels::AdamStep::make(options_.poses->cage_rate * rate_factor, 0.9, 0.99, 1e-15, steps_taken + 1));
  }

  void add_energy(const kernels::EnergySpec& spec, uint32_t step) override {
    if (!has_samples_) {
      const Settings& settings = field_.formula().settings();
      const auto rounds =
          std::clamp<int64_t>(options_.samples / settings.optimizer.batch_size, 1, settings.nodes.samples);
      training_->set_samples(std::make_shared<const kernels::EnergySamples>(
          draw_energy_samples(field_, *graph_, static_cast<int>(rounds), options_.seed, options_.chosen.threads)));
      has_samples_ = true;
    }
    training_->add_energy(spec, step);
  }

  /// The exact weights cost no more than an estimate would.
  [[nodiscard]] std::unique_ptr<TrainedWeights> query(std::span<const Vec3> points,
                                                      const Estimation& estimation) override {
    std::vector<Vec3> repeated;
    for (const Vec3& point : points) repeated.insert(repeated.end(), estimation.estimates, point);
    if (!weights_) weights_ = field_.read_nodes(*graph_, training_->weights(), options_.chosen.threads);
    return std::make_unique<Averages>(
        *this,
        field_.interpolator().interpolate(repeated, {.node_weights = &*weights_, .threads = options_.chosen.threads}));
  }

  void end() override {
    if (!gradient_.empty()) training_->add_gradient(gradient_);
    training_->backward();
  }

  void keep_poses() override {
    if (options_.poses != nullptr) options_.poses->problem.cages = training_->posed_cages();
  }

 private:
  class Averages final : public TrainedWeights {
   public:
    Averages(NodeStepper& stepper, Interpolation result) : stepper_(stepper), mixes_(std::move(result.mixes)) {
      rows = ungroup(result.weights, stepper.options_.chosen.threads);
    }
    void backward(const SparseRows& gradient) override {
      stepper_.add_gradient(ungroup(mixes_, stepper_.options_.chosen.threads), gradient);
    }

   private:
    NodeStepper& stepper_;
    kernels::GroupedRows mixes_;
  };

  /// Takes the gradient for the weights of the points that have these mixes.
  void add_gradient(const SparseRows& mixes, const SparseRows& gradient) {
    using BlockValues = Eigen::Array<float, kBlockSize, 1>;
    const kernels::BlockPattern& pattern = graph_->patterns.back();
    gradient_.resize(pattern.entry_count());
    const std::vector<int32_t>& column_of = field_.formula().columns().of_vertex;
    std::vector<float> dense(static_cast<size_t>(graph_->block_count) * kBlockSize);
    for (size_t row = 0; row < mixes.size(); ++row) {
      for (const auto [vertex, value] : gradient.row(row)) dense[column_of[vertex]] = value;
      for (const auto [node, share] : mixes.row(row)) {
        if (node < 0) continue;  // a cage vertex, whose weights are fixed
        for (size_t at = pattern.starts[node]; at < pattern.starts[node + 1]; ++at)
          BlockValues::Map(gradient_[at].at) +=
              share * BlockValues::Map(&dense[size_t{pattern.entries[at]} * kBlockSize]);
      }
      for (const kernels::Term term : gradient.row(row)) dense[column_of[term.column]] = 0;
    }
  }

  const NodeField& field_;
  StepperOptions options_;
  std::shared_ptr<const kernels::NodeGraph> graph_;
  std::unique_ptr<kernels::NodeTraining> training_;
  bool has_samples_ = false;
  std::optional<NodeWeights> weights_;    // of this step, once a query has needed them
  std::vector<kernels::Block> gradient_;  // likewise for them
};

}  // namespace

std::unique_ptr<Stepper> make_node_stepper(const NodeField& field, kernels::Training& training,
                                           const StepperOptions& options) {
  return std::make_unique<NodeStepper>(field, training, options);
}

}  // namespace vbc
