#include "vbc/model.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>

#include "field/binding_data.hpp"
#include "field/devices.hpp"
#include "field/evaluation.hpp"
#include "field/falloff.hpp"
#include "field/gradients.hpp"
#include "field/graph_builder.hpp"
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
      evaluate_weights(model, model.backend(options.compute.device), points,
                       {options.raw ? 0 : model.parts.settings.evaluation.smoothing}, threads);
  if (!std::ranges::all_of(evaluation.weights.values, [](float value) { return std::isfinite(value); }))
    fail("the model's network overflows; train it again with a lower learning rate");
  std::vector<uint32_t> order = keep_order ? std::vector<uint32_t>(points.size()) : morton_order(points);
  if (keep_order) std::iota(order.begin(), order.end(), 0);
  return {{},
          kernels::cpu::group_rows(evaluation.weights, order, model.domain().vertex_count(), threads),
          evaluation.outside};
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

const kernels::Backend& ModelData::backend(Device device) const {
  const Device chosen = choose_device(device);
  const std::lock_guard lock(backend_mutex_);
  std::unique_ptr<kernels::Backend>& backend = backends_[chosen == Device::cuda ? 1 : 0];
  if (!backend) backend = make_backend(*this, {chosen});
  return *backend;
}

std::shared_ptr<const kernels::NodeGraph> ModelData::graph(int threads) const {
  const std::lock_guard lock(structure->mutex);
  if (std::shared_ptr<const kernels::NodeGraph> in_use = structure->graph.lock()) return in_use;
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

const NodeWeights& ModelData::node_weights(Compute compute) const {
  const std::lock_guard lock(weights_mutex_);
  std::optional<NodeWeights>& weights = node_weights_[choose_device(compute.device) == Device::cuda ? 1 : 0];
  if (!weights) {
    const std::shared_ptr<const kernels::NodeGraph> nodes = graph(compute.threads);
    weights = read_nodes(*nodes, backend(compute.device).evaluate_nodes(*nodes, compute.threads), compute.threads);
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

Weights Model::weights(const Points& points, const WeightOptions& options) const {
  const Binding binding = bind(points, options);
  return to_matrix(ungroup(binding.data().weights, options.compute.threads), cage());
}

Binding Model::bind(const Points& points, const WeightOptions& options) const {
  if (!(options.falloff >= 0 && std::isfinite(options.falloff))) fail("the falloff cannot be ", options.falloff);
  if (options.falloff > 0 && options.outside != Outside::keep) fail("a falloff needs the points outside to be kept");
  const UnitBox& box = cage().data().box;
  const std::vector<Vec3> units = box.to_unit(points, "the points");
  const Domain& domain = data_->domain();
  const int threads = options.compute.threads;
  const bool keeps = options.outside == Outside::keep;
  Following following = keeps ? fade_outside(domain, units, options.falloff / box.size, threads) : Following();
  kernels::cpu::GroupedRows weights;
  std::optional<kernels::cpu::GroupedRows> gradients;
  if (options.gradients) {
    weigh(*data_, {}, options);  // the model's first use does work that all threads should share
    WeightOptions alone = options;
    alone.compute.threads = 1;
    std::atomic<bool> reaches_outside = false;
    const auto weigh_in_order = [&](std::span<const Vec3> samples) {
      Interpolation result = weigh(*data_, samples, alone, true);
      if (result.outside.count > 0) reaches_outside = true;
      return std::move(result.weights);
    };
    WeightsAndGradients both =
        differentiate(cage().data(), units, points.cols(), keeps ? &following : nullptr, weigh_in_order, threads);
    weights = std::move(both.weights);
    gradients = std::move(both.gradients);
    if (!keeps && reaches_outside) following.outside = fade_outside(domain, units, 0, threads).outside;
  } else if (keeps) {
    std::vector<Vec3> followers;
    for (size_t row = 0; row < units.size(); ++row) {
      if (following.shares[row] > 0) followers.push_back(units[row]);
    }
    weights = scale_rows(weigh(*data_, followers, options).weights, following, units, domain.vertex_count(), threads);
  } else {
    Interpolation result = weigh(*data_, units, options);
    weights = std::move(result.weights);
    following.outside = result.outside;
  }
  const OutsideReport outside{following.outside.count, following.outside.largest_distance * box.size};
  if (outside.count > 0 && options.outside == Outside::error) {
    fail(counted(outside.count, "point lies", "points lie"), " outside the cage, by up to ", outside.largest_distance);
  }
  return make_binding(cage(), points, std::move(weights), outside, following.shares, options.falloff,
                      std::move(gradients));
}

}  // namespace vbc
