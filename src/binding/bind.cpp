// From a model and points to their binding.
#include "binding/binding_data.hpp"
#include "binding/gradients.hpp"
#include "binding/jumps.hpp"
#include "device/devices.hpp"
#include "host/parallel.hpp"
#include "model/model_data.hpp"
#include "runtime/traps.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

/// The options have a chosen device.
Binding bind_on_device(const Field& field, const Points& points, const WeightOptions& options) {
  const Phase phase("computing weights");
  const Cage& cage = field.formula().cage();
  const UnitBox& box = cage.data().box;
  const std::vector<Vec3> units = box.to_unit(points, "the points");
  const Domain& domain = cage.data().domain;
  const int threads = options.compute.threads;
  const bool keeps = options.outside == Outside::keep;
  Following following = keeps ? fade_outside(domain, units, options.falloff / box.size, threads) : Following();
  kernels::GroupedRows weights;
  std::optional<kernels::GroupedRows> gradients;
  if (options.gradients) {
    std::ignore = field.weigh({}, options.compute, false);  // its first use does work that all threads should share
    Compute alone = options.compute;
    alone.threads = 1;
    WeighInOrder weigh_in_order = [&](std::span<const Vec3> samples) { return field.weigh(samples, alone, true); };
    if (!field.traits().is_continuous) weigh_in_order = avoiding_jumps(std::move(weigh_in_order), domain);
    WeightsAndGradients both =
        differentiate(cage.data(), units, points.cols(), keeps ? &following : nullptr, weigh_in_order, threads);
    weights = std::move(both.weights);
    gradients = std::move(both.gradients);
    if (!keeps) following.outside = both.outside;
  } else if (keeps) {
    std::vector<Vec3> followers;
    for (size_t row = 0; row < units.size(); ++row) {
      if (following.shares[row] > 0) followers.push_back(units[row]);
    }
    weights = scale_rows(field.weigh(followers, options.compute, false).weights, following, units,
                         domain.vertex_count(), threads);
  } else {
    PointWeights result = field.weigh(units, options.compute, false);
    weights = std::move(result.weights);
    following.outside = result.outside;
  }
  const OutsideReport outside{following.outside.count, following.outside.largest_distance * box.size};
  if (outside.count > 0 && options.outside == Outside::error) {
    fail(counted(outside.count, "point lies", "points lie"), " outside the cage, by up to ", outside.largest_distance);
  }
  return make_binding(cage, points, std::move(weights), outside, following.shares, options.falloff,
                      std::move(gradients));
}

}  // namespace

Weights Model::weights(const Points& points, const WeightOptions& options) const {
  const Binding binding = bind(points, options);
  return to_matrix(ungroup(binding.data().weights, options.compute.threads), cage());
}

Binding Model::bind(const Points& points, const WeightOptions& options) const {
  const MaskedTraps traps;
  if (!(options.falloff >= 0 && std::isfinite(options.falloff))) fail("the falloff cannot be ", options.falloff);
  if (options.falloff > 0 && options.outside != Outside::keep) fail("a falloff needs the points outside to be kept");
  const std::unique_ptr<const Field> raw = options.raw ? data_->field->raw() : nullptr;
  const Field& field = raw ? *raw : *data_->field;
  const FieldTraits traits = field.traits();
  const double samples = static_cast<double>(points.rows()) * (options.gradients ? 4 : 1);
  return with_fallback(options.compute, traits.seconds_to_start + samples * traits.seconds_per_point,
                       [&](Compute chosen) {
                         WeightOptions on_device = options;
                         on_device.compute = chosen;
                         return bind_on_device(field, points, on_device);
                       });
}

}  // namespace vbc
