// The default field. The formula is evaluated at fixed nodes and swept, and any other point gets an average of those.
#pragma once

#include "weights/field/field.hpp"
#include "weights/field/nodes/interpolator.hpp"

namespace vbc {

class NodeField final : public Field {
 public:
  NodeField(const RawFormula& formula, std::shared_ptr<const NodeSet> nodes);

  [[nodiscard]] PointWeights weigh(std::span<const Vec3> points, Compute chosen, bool slopes) const override;
  [[nodiscard]] std::unique_ptr<Stepper> stepper(kernels::Training& training,
                                                 const StepperOptions& options) const override;
  [[nodiscard]] std::unique_ptr<const Field> over(const RawFormula& formula) const override;
  [[nodiscard]] std::unique_ptr<const Field> raw() const override;
  [[nodiscard]] FieldTraits traits() const override;
  void describe(ModelInfo& info) const override;
  void add_tensors(io::TensorWriter& writer) const override;

  [[nodiscard]] const NodeSet& nodes() const { return *fixed_->nodes; }
  [[nodiscard]] const Interpolator& interpolator() const { return fixed_->interpolator; }
  /// It is large, so it lives only while it is in use.
  [[nodiscard]] std::shared_ptr<const kernels::NodeGraph> graph(int threads) const;
  /// The same for a device that has this formula, and that was chosen so.
  [[nodiscard]] std::shared_ptr<const kernels::NodeGraph> graph_on(const kernels::Formula& device,
                                                                   Compute chosen) const;
  /// From what the kernels give for the graph.
  [[nodiscard]] NodeWeights read_nodes(const kernels::NodeGraph& graph, std::span<const kernels::Block> values,
                                       int threads) const;
  struct Settled {
    NodeWeights on_host;  // only their means, if the weights are on a GPU
    std::unique_ptr<const kernels::ResidentWeights> resident;
  };
  /// Computed on first use. `chosen` is from choose_device.
  [[nodiscard]] const Settled& node_weights(Compute chosen) const;

 private:
  /// What training does not change.
  struct Fixed {
    Fixed(const RawFormula& formula, std::shared_ptr<const NodeSet> set);

    std::shared_ptr<const NodeSet> nodes;
    Interpolator interpolator;  // it refers to the domain, which each formula of this shape keeps alive
    std::mutex mutex;
    std::map<int, std::weak_ptr<const kernels::NodeGraph>> graphs;  // by GPU, or -1 for the CPU
  };

  NodeField(const RawFormula& formula, std::shared_ptr<Fixed> fixed) : Field(formula), fixed_(std::move(fixed)) {}

  /// The host links the nodes if `device` is null.
  [[nodiscard]] std::shared_ptr<const kernels::NodeGraph> linked(const kernels::Formula* device, Compute chosen) const;

  std::shared_ptr<Fixed> fixed_;
  mutable std::mutex mutex_;
  mutable std::map<int, std::optional<Settled>> node_weights_;  // by GPU, or -1 for the CPU
};

}  // namespace vbc
