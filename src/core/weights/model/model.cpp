#include "vbc/model.hpp"

#include <algorithm>

#include "device/devices.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/character.hpp"
#include "weights/field/nodes/node_field.hpp"
#include "weights/field/pointwise/pointwise_field.hpp"
#include "weights/field/raw_formula.hpp"
#include "weights/field/reweighed/reweighed_field.hpp"
#include "weights/field/spread_field.hpp"
#include "weights/model/model_data.hpp"
#include "weights/simplices/bvh.hpp"
#include "weights/simplices/shape.hpp"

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
    if (kernels::fatness(domain.view(), simplex) < kernels::kLeastFatness / 2) fail("a simplex is degenerate");
  }
}

std::shared_ptr<const FormulaShape> shape_of(const ModelParts& parts) {
  // Only a pointwise field looks its simplices up by the BVH.
  return std::make_shared<const FormulaShape>(
      field_cage(parts.cage),
      build_geometry(field_cage(parts.cage).data().domain, parts.simplices, parts.log_prior, !parts.nodes),
      parts.field_version == 1);
}

bool is_spread(const ModelParts& parts) { return &field_cage(parts.cage) != &parts.cage; }

std::unique_ptr<const Field> choose_field(const ModelParts& parts, const RawFormula& formula) {
  std::unique_ptr<const Field> field = parts.nodes ? std::make_unique<const NodeField>(formula, parts.nodes)
                                                   : make_pointwise_field(formula, parts.settings.evaluation.smoothing);
  return is_spread(parts) ? make_spread_field(std::move(field), parts.cage) : std::move(field);
}

}  // namespace

ModelData::ModelData(ModelParts model_parts, const ModelData* like)
    : parts(std::move(model_parts)),
      formula(like != nullptr ? like->formula.shape() : shape_of(parts), parts.settings, parts.state.parameters),
      first_field(like != nullptr ? like->first_field->over(formula) : choose_field(parts, formula)),
      field(parts.reweighing ? make_reweighed_field(*first_field, *parts.reweighing) : first_field) {
  const size_t count = formula.network().layout.parameter_count, moments = parts.state.mean.empty() ? 0 : count;
  check_finite(parts.state.parameters, count, "parameters");
  check_finite(parts.state.mean, moments, "first moments");
  check_finite(parts.state.variance, moments, "second moments");
  if (parts.reweighing)
    check_finite(parts.reweighing->state.parameters, parts.reweighing->state.parameters.size(),
                 "reweighing's parameters");
  parts.info.format_version =
      parts.reweighing || is_spread(parts) || parts.rig.bytes ? kFormatVersion : parts.field_version;
  parts.info.dimension = domain().dimension();
  parts.info.cage_vertices = parts.cage.vertex_count();
  parts.info.used_simplices = static_cast<int>(parts.simplices.size());
  parts.info.parameters = static_cast<int64_t>(count);
  field->describe(parts.info);
}

Model make_model(ModelParts parts) {
  const Stage stage("preparing the model");
  parts.settings.validate();
  const Domain& domain = field_cage(parts.cage).data().domain;
  check_simplices(domain, parts.simplices);
  check_finite(parts.log_prior, parts.simplices.size(), "prior shares");
  if (parts.settings.encoding.finest == 0 || parts.settings.optimizer.batch_size == 0 ||
      uses_nodes(parts.settings) != (parts.nodes != nullptr))
    fail("the model's settings do not fit its nodes");
  if (parts.nodes) check_nodes(domain, *parts.nodes);
  return Model(std::make_shared<const ModelData>(std::move(parts), nullptr));
}

Model with_rig(const Model& model, RigBytes rig) {
  ModelParts parts = model.data().parts;
  parts.rig = std::move(rig);
  return Model(std::make_shared<const ModelData>(std::move(parts), &model.data()));
}

Model with_reweighing(const Model& model, Reweighing reweighing, const ModelInfo& info) {
  ModelParts parts = model.data().parts;
  parts.info = info;
  parts.reweighing = std::make_shared<const Reweighing>(std::move(reweighing));
  return Model(std::make_shared<const ModelData>(std::move(parts), &model.data()));
}

Model with_state(const Model& model, kernels::OptimizerState state, const ModelInfo& info) {
  const ModelParts& parts = model.data().parts;
  return Model(std::make_shared<const ModelData>(
      ModelParts{parts.cage, parts.settings, parts.energy, info, parts.simplices, parts.log_prior, std::move(state),
                 parts.nodes, parts.field_version, parts.reweighing},
      &model.data()));
}

const Cage& Model::cage() const { return data_->parts.cage; }
const Settings& Model::settings() const { return data_->parts.settings; }
Energy Model::energy() const { return data_->parts.energy; }
const ModelInfo& Model::info() const { return data_->parts.info; }

}  // namespace vbc
