#include "field/nodes/node_field.hpp"

#include "field/nodes/node_stepper.hpp"
#include "field/nodes/pose_builder.hpp"
#include "field/nodes/sweeps.hpp"
#include "field/placement/node_tensors.hpp"
#include "field/pointwise/pointwise_field.hpp"
#include "runtime/context.hpp"

namespace vbc {

NodeField::Fixed::Fixed(const RawFormula& formula, std::shared_ptr<const NodeSet> set)
    : nodes(std::move(set)), interpolator(formula.domain(), *nodes, formula.settings().nodes.face_blur) {}

NodeField::NodeField(const RawFormula& formula, std::shared_ptr<const NodeSet> nodes)
    : NodeField(formula, std::make_shared<Fixed>(formula, std::move(nodes))) {}

PointWeights NodeField::weigh(std::span<const Vec3> points, Compute chosen, bool keep_order) const {
  Interpolation result = interpolator().interpolate(points, {.node_weights = &node_weights(chosen),
                                                             .keep_mixes = false,
                                                             .threads = chosen.threads,
                                                             .keep_order = keep_order});
  return {std::move(result.weights), result.outside};
}

std::unique_ptr<Stepper> NodeField::stepper(kernels::Training& training, const StepperOptions& options) const {
  return make_node_stepper(*this, training, options);
}

std::optional<kernels::PoseProblem> NodeField::pose_problem(const std::function<PoseCells()>& make_cells,
                                                            const Points& cages, int threads) const {
  const Phase phase("computing weights");
  return make_pose_problem(*this, make_cells(), cages, threads);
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
  // The averages between nodes are the host's work on any device, so they do not count.
  return {.is_continuous = true,
          .estimates = 1,
          .seconds_to_start = all_nodes,
          .seconds_per_point = 0,
          .seconds_per_step = all_nodes};
}

void NodeField::describe(ModelInfo& info) const {
  info.nodes = static_cast<int>(nodes().nodes.size());
  info.mirror_axes.clear();
  for (const Mirror& mirror : nodes().mirrors) info.mirror_axes += "xyz"[formula().cage().data().box.axes[mirror.axis]];
}

void NodeField::add_tensors(io::TensorWriter& writer) const { io::add_nodes(formula().cage(), nodes(), writer); }

std::shared_ptr<const kernels::NodeGraph> NodeField::graph(int threads) const {
  const std::lock_guard lock(fixed_->mutex);
  if (std::shared_ptr<const kernels::NodeGraph> in_use = fixed_->graph.lock()) return in_use;
  const Phase phase("linking the nodes");
  std::vector<kernels::Float3> positions;
  for (const Node& node : nodes().nodes) positions.push_back(node.position);
  auto built = std::make_shared<kernels::NodeGraph>(
      formula_graph(*formula().shape(), std::move(positions), nodes().mirrors, threads));
  add_sweeps(interpolator(), formula(), threads, *built);
  fixed_->graph = built;
  return built;
}

NodeWeights NodeField::read_nodes(const kernels::NodeGraph& graph, std::span<const kernels::Block> values,
                                  int threads) const {
  constexpr float kNegligible = 1e-6F;
  return read_node_weights(*formula().shape(), graph, values, kNegligible, threads);
}

const NodeWeights& NodeField::node_weights(Compute chosen) const {
  const std::lock_guard lock(mutex_);
  std::optional<NodeWeights>& weights = node_weights_[chosen.gpu];
  if (!weights) {
    const std::shared_ptr<const kernels::NodeGraph> linked = graph(chosen.threads);
    weights = read_nodes(*linked, formula().on(chosen).evaluate_nodes(*linked, chosen.threads), chosen.threads);
  }
  return *weights;
}

}  // namespace vbc
