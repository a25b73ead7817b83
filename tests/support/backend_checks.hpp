// What every back end must do, checked against the double-precision reference.
#pragma once

#include "support/reference.hpp"

namespace vbc::test {

using MakeBackend = std::function<std::unique_ptr<kernels::Backend>(const Model&)>;

void check_evaluation(const MakeBackend& make, const Model& model, double tolerance = 2e-5);
/// The loss, and its gradient in every group of parameters against central differences.
void check_smoothness(const MakeBackend& make, const Model& model, Energy energy, int pairs, double tolerance = 2e-3,
                      int sample_count = 53);
void check_given_gradient(const MakeBackend& make, const Model& model, double tolerance = 2e-3);
/// Three steps of Adam, which must leave untouched grid entries and rows alone.
void check_adam(const MakeBackend& make, const Model& model);

/// The nodes' weights after the mirrors and sweeps.
void check_node_weights(const MakeBackend& make, const Model& model);
/// The energy at the nodes' samples, and the gradient of that plus a given one for their weights.
void check_node_gradient(const MakeBackend& make, const Model& model);
/// The gradients of the encodings and networks that the two trained presets ship, at their full size.
void check_shipped_networks(const MakeBackend& make);
/// The raw formula of a new model where more than kMaxHits simplices hold a point.
void check_crowded_weights(const MakeBackend& make);

}  // namespace vbc::test
