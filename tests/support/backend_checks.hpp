// What every back end must do, checked against the double-precision reference.
#pragma once

#include "support/reference.hpp"

namespace vbc::test {

/// Puts models on a back end.
struct TestDevice {
  std::shared_ptr<const kernels::Backend> backend;
  bool tensor_cores = false;

  [[nodiscard]] std::unique_ptr<kernels::Formula> formula(const Model& model) const {
    return backend->formula(model.data().formula.network());
  }
  [[nodiscard]] std::unique_ptr<kernels::Training> training(const Model& model, int threads = 2) const {
    kernels::FormulaParts network = model.data().formula.network();
    network.tensor_cores = tensor_cores;
    return backend->training(network, {}, {}, threads);
  }
};

/// The same columns in each row, with values within the tolerance.
bool are_close(const kernels::SparseRows& one, const kernels::SparseRows& other, float tolerance);

void check_evaluation(const TestDevice& device, const Model& model, double tolerance = 2e-5);
/// The loss, and its gradient in every group of parameters against central differences.
void check_smoothness(const TestDevice& device, const Model& model, Energy energy, int pairs, double tolerance = 2e-3,
                      int sample_count = 53);
/// Three steps of Adam, which must leave untouched grid entries and rows alone.
void check_adam(const TestDevice& device, const Model& model);

/// The nodes' weights after the mirrors and sweeps.
void check_node_weights(const TestDevice& device, const Model& model);
/// The energy at the nodes' samples, and its gradient.
void check_node_gradient(const TestDevice& device, const Model& model);
/// The same in a cage with a fin that is thinner than the nodes are spaced.
void check_gradient_in_thin_parts(const TestDevice& device);
/// The gradients of the encodings and networks that the two trained presets ship, at their full size.
void check_shipped_networks(const TestDevice& device);
/// The raw formula of a new model where more than kMaxHits simplices hold a point.
void check_crowded_weights(const TestDevice& device);

/// The gradients of networks of each kind against differences, and that Adam teaches them a function.
void check_networks(const TestDevice& device);

}  // namespace vbc::test
