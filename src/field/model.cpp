#include "vbc/model.hpp"

#include <algorithm>

#include "field/binding_data.hpp"
#include "field/devices.hpp"
#include "field/evaluation.hpp"
#include "field/model_data.hpp"
#include "field/network.hpp"
#include "message.hpp"
#include "simplices/bvh.hpp"
#include "simplices/shape.hpp"

namespace vbc {
namespace {

void check_finite(const std::vector<float>& values, size_t count, const char* what) {
  if (values.size() != count) fail("there are ", values.size(), " ", what, " where ", count, " are needed");
  if (!std::ranges::all_of(values, [](float value) { return std::isfinite(value); }))
    fail("the ", what, " are not finite");
}

void check_simplices(const Domain& domain, const std::vector<Simplex>& simplices) {
  // The BVH of this many is six levels deep, which its traversal's stack allows.
  constexpr size_t kMostSimplices = 2'000'000;
  if (simplices.size() > kMostSimplices) fail("there are more than ", kMostSimplices, " simplices");
  for (const Simplex& simplex : simplices) {
    const bool ordered = std::ranges::is_sorted(simplex) && simplex[3] == simplex[domain.dimension()];
    if (!ordered || simplex[0] < 0 || simplex[3] >= domain.vertex_count()) fail("a simplex has a vertex out of range");
    if (SimplexShape(domain, simplex).fatness() < kLeastFatness / 2) fail("a simplex is degenerate");
  }
}

}  // namespace

ModelData::ModelData(ModelParts model_parts, std::shared_ptr<const kernels::Geometry> field_geometry)
    : parts(std::move(model_parts)),
      layout(make_layout(parts.settings, domain().dimension(), parts.simplices.size(), domain().vertex_count())),
      geometry(std::move(field_geometry)) {
  check_finite(parts.state.parameters, layout.parameter_count, "parameters");
  const size_t moments = parts.state.mean.empty() ? 0 : layout.parameter_count;
  check_finite(parts.state.mean, moments, "first moments");
  check_finite(parts.state.variance, moments, "second moments");
  parts.info.dimension = domain().dimension();
  parts.info.cage_vertices = parts.cage.vertex_count();
  parts.info.used_simplices = static_cast<int>(parts.simplices.size());
  parts.info.parameters = layout.parameter_count;
}

const kernels::Backend& ModelData::backend(Device device) const {
  const Device chosen = choose_device(device);
  const std::lock_guard lock(mutex_);
  std::unique_ptr<kernels::Backend>& backend = backends_[chosen == Device::cuda ? 1 : 0];
  if (!backend) backend = make_backend(*this, {chosen});
  return *backend;
}

Model make_model(ModelParts parts) {
  parts.settings.validate();
  const Domain& domain = parts.cage.data().domain;
  check_simplices(domain, parts.simplices);
  check_finite(parts.log_prior, parts.simplices.size(), "prior shares");
  auto geometry = std::make_shared<const kernels::Geometry>(build_geometry(domain, parts.simplices, parts.log_prior));
  return Model(std::make_shared<const ModelData>(std::move(parts), std::move(geometry)));
}

Model with_state(const Model& model, kernels::OptimizerState state, const ModelInfo& info) {
  const ModelParts& parts = model.data().parts;
  return Model(std::make_shared<const ModelData>(
      ModelParts{parts.cage, parts.settings, parts.energy, info, parts.simplices, parts.log_prior, std::move(state)},
      model.data().geometry));
}

const Cage& Model::cage() const { return data_->parts.cage; }
const Settings& Model::settings() const { return data_->parts.settings; }
Energy Model::energy() const { return data_->parts.energy; }
const ModelInfo& Model::info() const { return data_->parts.info; }

Weights Model::weights(const Points& points, const WeightOptions& options) const {
  return bind(points, options).weights();
}

Binding Model::bind(const Points& points, const WeightOptions& options) const {
  const UnitBox& box = cage().data().box;
  Evaluation evaluation =
      evaluate_weights(data_->domain(), data_->backend(options.compute.device), box.to_unit(points, "the points"),
                       {options.raw ? 0 : settings().evaluation.smoothing}, options.compute.threads);
  const OutsideReport outside{static_cast<Eigen::Index>(evaluation.outside_count),
                              evaluation.largest_distance * box.size};
  if (outside.count > 0 && options.outside == Outside::error) {
    fail(counted(outside.count, "point lies", "points lie"), " outside the cage, by up to ", outside.largest_distance);
  }
  if (!std::ranges::all_of(evaluation.weights.values, [](float value) { return std::isfinite(value); })) {
    fail("the model's network overflows; train it again with a lower learning rate");
  }
  return make_binding(cage(), points, std::move(evaluation.weights), outside);
}

}  // namespace vbc
