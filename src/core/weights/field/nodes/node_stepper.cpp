#include "weights/field/nodes/node_stepper.hpp"

#include "weights/field/nodes/energy_samples.hpp"

namespace vbc {
namespace {

class NodeStepper final : public Stepper {
 public:
  NodeStepper(const NodeField& field, kernels::Training& training, const StepperOptions& options)
      : field_(field),
        options_(options),
        graph_(field.graph_on(training.formula(), options.chosen)),
        training_(training.at_nodes(graph_)) {}

  void begin(int /*steps_taken*/, double /*rate_factor*/) override { training_->forward(); }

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

  void end() override { training_->backward(); }

 private:
  const NodeField& field_;
  StepperOptions options_;
  std::shared_ptr<const kernels::NodeGraph> graph_;
  std::unique_ptr<kernels::NodeTraining> training_;
  bool has_samples_ = false;
};

}  // namespace

std::unique_ptr<Stepper> make_node_stepper(const NodeField& field, kernels::Training& training,
                                           const StepperOptions& options) {
  return std::make_unique<NodeStepper>(field, training, options);
}

}  // namespace vbc
