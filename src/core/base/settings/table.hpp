// The one list of the settings' names and ranges, which validation and the JSON form both walk.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "common/layout.hpp"
#include "vbc/settings.hpp"

namespace vbc {

constexpr int kMaxNodes = 2'000'000;

/// Calls visit(name, value, least, most) for numbers, visit(name, value, names) for choices, and visit(name, value)
/// for switches. `settings` may be const.
template <class AnySettings, class Visit>
void for_each_setting(AnySettings& settings, Visit&& visit) {
  using namespace std::string_view_literals;
  auto& simplices = settings.simplices;
  visit("simplices.selection", simplices.selection, std::array{"shortest"sv, "balanced"sv});
  visit("simplices.per_vertex", simplices.per_vertex, 1, 1'000'000);
  visit("simplices.per_uncovered_point", simplices.per_uncovered_point, 0, 1000);
  visit("simplices.coverage_samples", simplices.coverage_samples, 0, 10'000'000);
  visit("simplices.max_candidates", simplices.max_candidates, 0, 20'000'000);
  visit("simplices.locality", simplices.locality, 0.0, 10.0);
  visit("simplices.fatness", simplices.fatness, 0.0, 4.0);
  visit("simplices.min_share", simplices.min_share, 1e-12, 0.5);
  visit("simplices.triangulations", simplices.triangulations, 1, 1000);
  visit("simplices.balance_passes", simplices.balance_passes, 30, 100'000);
  auto& encoding = settings.encoding;
  visit("encoding.levels", encoding.levels, 1, kernels::kMaxLevels);
  visit("encoding.features", encoding.features, 1, 8);
  visit("encoding.log2_table_size", encoding.log2_table_size, 4, 22);
  visit("encoding.coarsest", encoding.coarsest, 1, 8192);
  visit("encoding.finest", encoding.finest, 0, 8192);
  auto& network = settings.network;
  visit("network.width", network.width, kernels::kWidthMultiple, kernels::kMaxWidth);
  visit("network.hidden_layers", network.hidden_layers, 1, kernels::kMaxLayers);
  visit("network.leaky_slope", network.leaky_slope, 0.0, 1.0);
  visit("network.activation", network.activation, std::array{"softplus"sv, "exp"sv});
  visit("network.simplex_outputs", network.simplex_outputs);
  visit("network.vertex_outputs", network.vertex_outputs);
  visit("network.tensor_cores", network.tensor_cores);
  auto& loss = settings.loss;
  visit("loss.differences", loss.differences, std::array{"axes"sv, "random_axes"sv, "random_direction"sv});
  visit("loss.step", loss.step, 1e-5, 1.0);
  visit("loss.step_share", loss.step_share, 0.0, 1.0);
  visit("loss.mollifier_radius", loss.mollifier_radius, 0.0, 0.1);
  visit("loss.mollifier_sharpness", loss.mollifier_sharpness, 0.0, 1e9);
  visit("loss.margin", loss.margin, 0.0, 0.1);
  visit("loss.margin_weight", loss.margin_weight, 0.01, 1.0);
  visit("loss.weight_floor", loss.weight_floor, 0.0, 1.0);
  visit("loss.tv_rounding", loss.tv_rounding, 1e-9, 100.0);
  auto& optimizer = settings.optimizer;
  visit("optimizer.steps", optimizer.steps, 0, kMaxSteps);
  visit("optimizer.batch_size", optimizer.batch_size, 0, 1'000'000);
  visit("optimizer.learning_rate", optimizer.learning_rate, 0.0, 1e30);
  visit("optimizer.beta1", optimizer.beta1, 0.0, 0.9999);
  visit("optimizer.beta2", optimizer.beta2, 0.0, 0.999999);
  visit("optimizer.epsilon", optimizer.epsilon, 1e-20, 1.0);
  visit("optimizer.decay_start", optimizer.decay_start, 0.0, 1.0);
  visit("evaluation.smoothing", settings.evaluation.smoothing, 0.0, 1.0);
  auto& nodes = settings.nodes;
  visit("nodes.spacing", nodes.spacing, 0.0, 1.0);
  visit("nodes.growth", nodes.growth, 0.0, 0.5);
  visit("nodes.fewest", nodes.fewest, 0, kMaxNodes / 4);
  visit("nodes.most", nodes.most, 100, kMaxNodes / 4);
  visit("nodes.face_radius", nodes.face_radius, 2.5, 16.0);
  visit("nodes.face_blur", nodes.face_blur, 0.5, 8.0);
  visit("nodes.sweeps", nodes.sweeps, -64.0, 64.0);
  visit("nodes.samples", nodes.samples, 1, 64);
  visit("nodes.symmetry", nodes.symmetry);
  visit("nodes.wide_handles", nodes.wide_handles);
  visit("nodes.trim", nodes.trim, 0.0, 0.2);
}

}  // namespace vbc
