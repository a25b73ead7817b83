// A training step of a model that has nodes. Every query gets the exact weights, and its gradient goes back through the
// interpolation and the sweeps.
#pragma once

#include "field/model_data.hpp"

namespace vbc {

class NodeStep {
 public:
  /// The model and the back end must outlive it. `sample_rounds` is for draw_energy_samples.
  NodeStep(const ModelData& model, kernels::Backend& backend, int sample_rounds, uint64_t seed, int threads);

  [[nodiscard]] kernels::NodeTraining& training() { return *training_; }

  void begin();
  void add_energy(const kernels::EnergySpec& spec, uint32_t step);
  [[nodiscard]] Interpolation interpolate(std::span<const Vec3> points);
  /// Takes the gradient for the weights of the points that have these mixes.
  void add_gradient(const kernels::cpu::GroupedRows& mixes, const kernels::SparseRows& gradient);
  /// Leaves the step's gradient pending in the back end.
  void end();

 private:
  const ModelData& model_;
  std::shared_ptr<const kernels::NodeGraph> graph_;
  std::unique_ptr<kernels::NodeTraining> training_;
  int sample_rounds_;
  uint64_t seed_;
  int threads_;
  bool has_samples_ = false;
  std::optional<NodeWeights> weights_;    // of this step, once a query has needed them
  std::vector<kernels::Block> gradient_;  // likewise for them
};

}  // namespace vbc
