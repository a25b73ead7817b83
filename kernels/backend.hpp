// The one interface between the host runtime and a device.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "common/adam.hpp"
#include "common/differences.hpp"
#include "common/layout.hpp"
#include "common/simplex.hpp"
#include "node_graph.hpp"
#include "pose_problem.hpp"

namespace vbc::kernels {

/// The field's fixed geometry in host memory.
struct Geometry {
  int32_t dimension = 0;
  std::vector<Float3> vertices;
  std::vector<Corners> corners;
  std::vector<AffineMap> maps;
  std::vector<SimplexExtent> extents;
  std::vector<float> log_prior;
  std::vector<BvhNode> nodes;  // the first is the root; a field that is kept at nodes needs no BVH
  std::vector<BvhLeaf> leaves;

  [[nodiscard]] GeometryView view() const {
    return {dimension,        static_cast<int32_t>(vertices.size()),
            vertices.data(),  corners.data(),
            maps.data(),      extents.data(),
            log_prior.data(), nodes.data(),
            leaves.data()};
  }
};

/// All that training changes.
struct OptimizerState {
  std::vector<float> parameters, mean, variance;
};

/// Trains a field through the averages at its nodes. A step is forward(), any gradients, and then backward().
class NodeTraining {
 public:
  NodeTraining() = default;
  NodeTraining(const NodeTraining&) = delete;
  NodeTraining& operator=(const NodeTraining&) = delete;
  virtual ~NodeTraining() = default;

  virtual void forward() = 0;
  /// The nodes' weights as of forward(), in the graph's last pattern.
  [[nodiscard]] virtual std::span<const Block> weights() = 0;
  /// Sets the samples that add_energy draws from.
  virtual void set_samples(std::shared_ptr<const EnergySamples> samples) = 0;
  /// Adds the gradient of the energy at a batch of samples. Its value goes to the back end's take_loss().
  virtual void add_energy(const EnergySpec& spec, uint32_t step) = 0;
  /// Sets the problem that add_pose_loss measures, and starts from its cages.
  virtual void set_poses(const PoseProblem& problem) = 0;
  /// Adds the gradient of its loss, whose value goes to take_loss(). In fitting, `cage_step` then moves the cages.
  virtual void add_pose_loss(const AdamStep& cage_step) = 0;
  /// The problem's cages as they are now.
  [[nodiscard]] virtual std::vector<Float3> posed_cages() = 0;
  /// Adds a gradient for weights().
  virtual void add_gradient(std::span<const Block> gradient) = 0;
  /// Passes the gradients on to the back end's pending one.
  virtual void backward() = 0;
};

/// A field whose parameters live on a device.
class Backend {
 public:
  Backend() = default;
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;
  virtual ~Backend() = default;

  /// The paper's formula at each point; a point in no simplex gets an empty row. Many threads may call it at once.
  [[nodiscard]] virtual SparseRows evaluate(std::span<const Float3> points, int threads) const = 0;

  /// The weights of a graph's nodes, in its last pattern. Many threads may call it at once.
  [[nodiscard]] virtual std::vector<Block> evaluate_nodes(const NodeGraph& graph, int threads) const = 0;

  /// The lattice average over each ball, if the device has kernels for it. An empty row is left to the host.
  [[nodiscard]] virtual bool can_average() const { return false; }
  [[nodiscard]] virtual SparseRows average(std::span<const Ball> balls) const {
    return {std::vector<size_t>(balls.size() + 1), {}, {}};
  }

  /// Allocates all that the calls below need. Empty moments start at zero. Samples are drawn from `pool`.
  virtual void begin_training(std::span<const float> mean, std::span<const float> variance, std::span<const Ball> pool,
                              int threads) = 0;
  /// After begin_training. The back end must outlive the result.
  [[nodiscard]] virtual std::unique_ptr<NodeTraining> train_nodes(std::shared_ptr<const NodeGraph> graph) = 0;
  /// Draws a batch, and adds its loss's gradient to the pending one. Nothing leaves the device.
  virtual void add_smoothness(const EnergySpec& spec, uint32_t step) = 0;
  /// Adds the gradient of Σ gradient(p, i) · α_i(points[p]) to the pending one.
  virtual void add_gradient(std::span<const Float3> points, const SparseRows& gradient) = 0;
  /// Applies the pending gradient to the parameters that it touched, and clears it.
  virtual void update(const AdamStep& step) = 0;
  /// The sum of the losses of add_smoothness since the last call. This waits for the device.
  virtual double take_loss() = 0;

  [[nodiscard]] virtual std::vector<float> pending_gradient() = 0;
  [[nodiscard]] virtual OptimizerState state() const = 0;
};

}  // namespace vbc::kernels
