// From a model and points to their binding.
#include <algorithm>
#include <numeric>

#include "field/binding_data.hpp"
#include "field/devices.hpp"
#include "field/evaluation.hpp"
#include "field/gradients.hpp"
#include "runtime/parallel.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

/// The weights of points in the unit box, extended to those outside the cage.
Interpolation weigh(const ModelData& model, std::span<const Vec3> points, const WeightOptions& options,
                    bool keep_order = false) {
  const int threads = options.compute.threads;
  if (model.parts.nodes && !options.raw) {
    return model.interpolator().interpolate(points, {.node_weights = &model.node_weights(options.compute),
                                                     .keep_mixes = false,
                                                     .threads = threads,
                                                     .keep_order = keep_order});
  }
  const Evaluation evaluation =
      evaluate_weights(model, model.backend(options.compute), points,
                       {options.raw ? 0 : model.parts.settings.evaluation.smoothing}, threads);
  if (!std::ranges::all_of(evaluation.weights.values, [](float value) { return std::isfinite(value); }))
    fail("the model's network overflows; train it again with a lower learning rate");
  std::vector<uint32_t> order = keep_order ? std::vector<uint32_t>(points.size()) : morton_order(points);
  if (keep_order) std::iota(order.begin(), order.end(), 0);
  return {{},
          kernels::cpu::group_rows(evaluation.weights, order, model.domain().vertex_count(), threads),
          evaluation.outside};
}

/// The options have a chosen device.
Binding bind_on_device(const ModelData& model, const Points& points, const WeightOptions& options) {
  const Phase phase("computing weights");
  const UnitBox& box = model.parts.cage.data().box;
  const std::vector<Vec3> units = box.to_unit(points, "the points");
  const Domain& domain = model.domain();
  const int threads = options.compute.threads;
  const bool keeps = options.outside == Outside::keep;
  Following following = keeps ? fade_outside(domain, units, options.falloff / box.size, threads) : Following();
  kernels::cpu::GroupedRows weights;
  std::optional<kernels::cpu::GroupedRows> gradients;
  if (options.gradients) {
    weigh(model, {}, options);  // the model's first use does work that all threads should share
    WeightOptions alone = options;
    alone.compute.threads = 1;
    const auto weigh_in_order = [&](std::span<const Vec3> samples) { return weigh(model, samples, alone, true); };
    WeightsAndGradients both = differentiate(model.parts.cage.data(), units, points.cols(),
                                             keeps ? &following : nullptr, weigh_in_order, threads);
    weights = std::move(both.weights);
    gradients = std::move(both.gradients);
    if (!keeps) following.outside = both.outside;
  } else if (keeps) {
    std::vector<Vec3> followers;
    for (size_t row = 0; row < units.size(); ++row) {
      if (following.shares[row] > 0) followers.push_back(units[row]);
    }
    weights = scale_rows(weigh(model, followers, options).weights, following, units, domain.vertex_count(), threads);
  } else {
    Interpolation result = weigh(model, units, options);
    weights = std::move(result.weights);
    following.outside = result.outside;
  }
  const OutsideReport outside{following.outside.count, following.outside.largest_distance * box.size};
  if (outside.count > 0 && options.outside == Outside::error) {
    fail(counted(outside.count, "point lies", "points lie"), " outside the cage, by up to ", outside.largest_distance);
  }
  return make_binding(model.parts.cage, points, std::move(weights), outside, following.shares, options.falloff,
                      std::move(gradients));
}

}  // namespace

Weights Model::weights(const Points& points, const WeightOptions& options) const {
  const Binding binding = bind(points, options);
  return to_matrix(ungroup(binding.data().weights, options.compute.threads), cage());
}

Binding Model::bind(const Points& points, const WeightOptions& options) const {
  if (!(options.falloff >= 0 && std::isfinite(options.falloff))) fail("the falloff cannot be ", options.falloff);
  if (options.falloff > 0 && options.outside != Outside::keep) fail("a falloff needs the points outside to be kept");
  // The network runs once at each node, or else about a hundred times for each point.
  const double per_point = options.raw ? 1 : info().nodes > 0 ? 0 : 100 * settings().evaluation.smoothing + 1;
  const double evaluations =
      info().nodes + per_point * static_cast<double>(points.rows()) * (options.gradients ? 4 : 1);
  return with_fallback(options.compute, cpu_seconds(*data_, evaluations, options.compute.threads), [&](Compute chosen) {
    WeightOptions on_device = options;
    on_device.compute = chosen;
    return bind_on_device(*data_, points, on_device);
  });
}

}  // namespace vbc
