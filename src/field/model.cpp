#include "vbc/model.hpp"

#include <algorithm>

#include "field/devices.hpp"
#include "field/graph_builder.hpp"
#include "field/model_data.hpp"
#include "field/network.hpp"
#include "simplices/bvh.hpp"
#include "simplices/shape.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"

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

ModelStructure::ModelStructure(const ModelParts& parts)
    : cage(parts.cage),
      nodes(parts.nodes),
      geometry(std::make_shared<const kernels::Geometry>(
          build_geometry(cage.data().domain, parts.simplices, parts.log_prior, !nodes))),
      columns(cage.data().domain),
      exterior(cage.data().domain, facet_patches(cage.data().domain)) {
  if (nodes) interpolator.emplace(cage.data().domain, *nodes, parts.settings.nodes.face_blur);
}

ModelData::ModelData(ModelParts model_parts, std::shared_ptr<const ModelStructure> model_structure)
    : parts(std::move(model_parts)),
      layout(make_layout(parts.settings, domain().dimension(), parts.simplices.size(), domain().vertex_count())),
      structure(std::move(model_structure)) {
  check_finite(parts.state.parameters, layout.parameter_count, "parameters");
  const size_t moments = parts.state.mean.empty() ? 0 : layout.parameter_count;
  check_finite(parts.state.mean, moments, "first moments");
  check_finite(parts.state.variance, moments, "second moments");
  parts.info.dimension = domain().dimension();
  parts.info.cage_vertices = parts.cage.vertex_count();
  parts.info.used_simplices = static_cast<int>(parts.simplices.size());
  parts.info.parameters = layout.parameter_count;
  if (!parts.nodes) return;
  parts.info.nodes = static_cast<int>(parts.nodes->nodes.size());
  parts.info.mirror_axes.clear();
  for (const Mirror& mirror : parts.nodes->mirrors)
    parts.info.mirror_axes += "xyz"[parts.cage.data().box.axes[mirror.axis]];
}

const kernels::Backend& ModelData::backend(Compute chosen) const {
  const std::lock_guard lock(backend_mutex_);
  std::unique_ptr<kernels::Backend>& backend = backends_[chosen.gpu];
  if (!backend) backend = make_backend(*this, {.device = chosen.device, .gpu = chosen.gpu});
  return *backend;
}

std::shared_ptr<const kernels::NodeGraph> ModelData::graph(int threads) const {
  const std::lock_guard lock(structure->mutex);
  if (std::shared_ptr<const kernels::NodeGraph> in_use = structure->graph.lock()) return in_use;
  const Phase phase("linking the nodes");
  std::vector<kernels::Float3> positions;
  for (const Node& node : parts.nodes->nodes) positions.push_back(node.position);
  auto built = std::make_shared<kernels::NodeGraph>(
      formula_graph(domain(), *geometry(), columns(), std::move(positions), *parts.nodes, threads));
  add_sweeps(interpolator(), columns(), parts.settings.nodes.sweeps, threads, *built);
  structure->graph = built;
  return built;
}

NodeWeights ModelData::read_nodes(const kernels::NodeGraph& graph, std::span<const kernels::Block> values,
                                  int threads) const {
  constexpr float kNegligible = 1e-6F;
  return read_node_weights(domain(), columns(), graph, values, kNegligible, threads);
}

const NodeWeights& ModelData::node_weights(Compute chosen) const {
  const std::lock_guard lock(weights_mutex_);
  std::optional<NodeWeights>& weights = node_weights_[chosen.gpu];
  if (!weights) {
    const std::shared_ptr<const kernels::NodeGraph> nodes = graph(chosen.threads);
    weights = read_nodes(*nodes, backend(chosen).evaluate_nodes(*nodes, chosen.threads), chosen.threads);
  }
  return *weights;
}

Model make_model(ModelParts parts) {
  parts.settings.validate();
  const Domain& domain = parts.cage.data().domain;
  check_simplices(domain, parts.simplices);
  check_finite(parts.log_prior, parts.simplices.size(), "prior shares");
  if (parts.settings.encoding.finest == 0 || parts.settings.optimizer.batch_size == 0 ||
      uses_nodes(parts.settings) != (parts.nodes != nullptr))
    fail("the model's settings do not fit its nodes");
  if (parts.nodes) check_nodes(domain, *parts.nodes);
  auto structure = std::make_shared<const ModelStructure>(parts);
  return Model(std::make_shared<const ModelData>(std::move(parts), std::move(structure)));
}

Model with_nodes(const Model& model, const Settings::Nodes& settings, int threads) {
  ModelParts parts = model.data().parts;
  parts.settings.nodes = settings;
  parts.nodes = std::make_shared<const NodeSet>(place_nodes(parts.cage.data(), settings, threads));
  return make_model(std::move(parts));
}

Model with_state(const Model& model, kernels::OptimizerState state, const ModelInfo& info) {
  const ModelParts& parts = model.data().parts;
  return Model(
      std::make_shared<const ModelData>(ModelParts{parts.cage, parts.settings, parts.energy, info, parts.simplices,
                                                   parts.log_prior, std::move(state), parts.nodes},
                                        model.data().structure));
}

const Cage& Model::cage() const { return data_->parts.cage; }
const Settings& Model::settings() const { return data_->parts.settings; }
Energy Model::energy() const { return data_->parts.energy; }
const ModelInfo& Model::info() const { return data_->parts.info; }

}  // namespace vbc
