#include "weights/field/nodes/node_field.hpp"

#include "base/runtime/context.hpp"
#include "weights/field/nodes/node_stepper.hpp"
#include "weights/field/nodes/resident.hpp"
#include "weights/field/nodes/sweeps.hpp"
#include "weights/field/placement/node_tensors.hpp"
#include "weights/field/pointwise/pointwise_field.hpp"

namespace vbc {
namespace {

float negligible_weight(const RawFormula& formula) {
  constexpr double kLeast = 1e-6, kMostInAll = 0.2;
  return static_cast<float>(
      std::max(kLeast, std::min(formula.settings().nodes.trim, kMostInAll / formula.domain().vertex_count())));
}

}  // namespace

NodeField::Fixed::Fixed(const RawFormula& formula, std::shared_ptr<const NodeSet> set)
    : nodes(std::move(set)), interpolator(formula.domain(), *nodes, formula.settings().nodes.face_blur) {}

NodeField::NodeField(const RawFormula& formula, std::shared_ptr<const NodeSet> nodes)
    : NodeField(formula, std::make_shared<Fixed>(formula, std::move(nodes))) {}

PointWeights NodeField::weigh(std::span<const Vec3> points, Compute chosen, bool slopes) const {
  const Settled& settled = node_weights(chosen);
  if (settled.resident)
    return weigh_on_device(*settled.resident, interpolator(), settled.on_host, points, slopes, chosen.threads);
  Interpolation result = interpolator().interpolate(points, {.node_weights = &settled.on_host,
                                                             .keep_mixes = false,
                                                             .threads = chosen.threads,
                                                             .keep_order = true,
                                                             .slopes = slopes});
  return {std::move(result.weights), std::move(result.outside)};
}

std::unique_ptr<Stepper> NodeField::stepper(kernels::Training& training, const StepperOptions& options) const {
  return make_node_stepper(*this, training, options);
}

std::unique_ptr<const Field> NodeField::over(const RawFormula& formula) const {
  return std::unique_ptr<const Field>(new NodeField(formula, fixed_));
}

std::unique_ptr<const Field> NodeField::raw() const {
  notify(
      "this model was trained through the averages at its nodes, so its raw formula can be rougher than an untrained "
      "one; for the paper's raw weights, train with --preset paper");
  return make_pointwise_field(formula(), 0);
}

FieldTraits NodeField::traits() const {
  const double all_nodes = static_cast<double>(nodes().nodes.size()) *
                           formula().seconds_per_point(std::ceil(formula().settings().nodes.sweeps));
  return {.cost_of_slopes = 2,
          .seconds_to_start = 2 * all_nodes,  // linking them takes as long as the formula
          .seconds_per_point = formula().domain().dimension() == 2 ? 3e-7 : 1e-6,
          .seconds_per_step = all_nodes};
}

void NodeField::describe(ModelInfo& info) const {
  info.nodes = static_cast<int>(nodes().nodes.size());
  info.mirror_axes.clear();
  for (const Mirror& mirror : nodes().mirrors) info.mirror_axes += "xyz"[formula().cage().data().box.axes[mirror.axis]];
}

void NodeField::add_tensors(io::TensorWriter& writer) const { io::add_nodes(formula().cage(), nodes(), writer); }

std::shared_ptr<const kernels::NodeGraph> NodeField::graph(int threads) const {
  return linked(nullptr, {Device::cpu, threads});
}

std::shared_ptr<const kernels::NodeGraph> NodeField::graph_on(const kernels::Formula& device, Compute chosen) const {
  return device.can_link() ? linked(&device, chosen) : graph(chosen.threads);
}

std::shared_ptr<const kernels::NodeGraph> NodeField::linked(const kernels::Formula* device, Compute chosen) const {
  const std::lock_guard lock(fixed_->mutex);
  if (std::shared_ptr<const kernels::NodeGraph> in_use = fixed_->graphs[chosen.gpu].lock()) return in_use;
  const Phase phase("linking the nodes");
  std::vector<kernels::Float3> positions;
  for (const Node& node : nodes().nodes) positions.push_back(node.position);
  auto built = std::make_shared<kernels::NodeGraph>(
      device != nullptr
          ? link_on_device(*device, formula(), interpolator(), nodes().mirrors, std::move(positions), chosen.threads)
          : formula_graph(*formula().shape(), std::move(positions), nodes().mirrors, chosen.threads));
  if (device == nullptr) add_sweeps(interpolator(), formula(), chosen.threads, *built);
  fixed_->graphs[chosen.gpu] = built;
  return built;
}

NodeWeights NodeField::read_nodes(const kernels::NodeGraph& graph, std::span<const kernels::Block> values,
                                  int threads) const {
  return read_node_weights(*formula().shape(), graph, values, negligible_weight(formula()), threads);
}

const NodeField::Settled& NodeField::node_weights(Compute chosen) const {
  const std::lock_guard lock(mutex_);
  std::optional<Settled>& kept = node_weights_[chosen.gpu];
  if (kept) return *kept;
  const Stage stage("weighing the nodes", chosen.device == Device::cuda);
  const kernels::Formula& device = formula().on(chosen);
  const std::shared_ptr<const kernels::NodeGraph> graph = graph_on(device, chosen);
  Settled settled{{}, device.weigh_nodes(*graph, negligible_weight(formula()))};
  settled.on_host = settled.resident
                        ? NodeWeights{{}, settled.resident->means()}
                        : read_nodes(*graph, device.evaluate_nodes(*graph, chosen.threads), chosen.threads);
  if (!std::ranges::all_of(settled.on_host.means, [](kernels::Float3 mean) { return std::isfinite(dot(mean, mean)); }))
    fail("the model's network overflows; train it again with a lower learning rate");
  return kept.emplace(std::move(settled));
}

}  // namespace vbc
