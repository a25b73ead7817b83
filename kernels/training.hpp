// What a device does to train a field.
#pragma once

#include "binding.hpp"
#include "common/adam.hpp"
#include "common/differences.hpp"
#include "host/pose_problem.hpp"
#include "network.hpp"

namespace vbc::kernels {

/// Trains the formula at whichever points are asked for.
class PointTraining : public Interface {
 public:
  /// Draws a batch, and adds its loss's gradient to the pending one. Nothing leaves the device.
  virtual void add_smoothness(const EnergySpec& spec, uint32_t step) = 0;
  /// Sets what add_pose_loss starts from. It stays on the device.
  virtual void set_poses(const PoseState& state) = 0;
  /// Adds the gradient of one step's loss at the graph's nodes, and trains that state in place of the problem's cages.
  /// The loss goes to Training::take_loss().
  virtual void add_pose_loss(const NodeGraph& graph, const PoseProblem& problem, const PoseRates& rates) = 0;
  [[nodiscard]] virtual PoseState poses() = 0;
};

/// Trains a field through the averages at its nodes. A step is forward(), add_energy() and backward().
class NodeTraining : public Interface {
 public:
  virtual void forward() = 0;
  /// Sets the samples that add_energy draws from.
  virtual void set_samples(std::shared_ptr<const EnergySamples> samples) = 0;
  /// Adds the gradient of the energy at a batch of samples. Its value goes to Training::take_loss().
  virtual void add_energy(const EnergySpec& spec, uint32_t step) = 0;
  /// Passes the gradients on to the pending one.
  virtual void backward() = 0;
};

/// A network's parameters on a device, with Adam's moments and a pending gradient. It must outlive what it makes.
class Training : public Interface {
 public:
  /// With the parameters as they are now.
  [[nodiscard]] virtual const Formula& formula() const = 0;
  /// Its samples are drawn from `pool`.
  [[nodiscard]] virtual std::unique_ptr<PointTraining> at_points(std::span<const Ball> pool) = 0;
  [[nodiscard]] virtual std::unique_ptr<NodeTraining> at_nodes(std::shared_ptr<const NodeGraph> graph) = 0;

  /// Applies the pending gradient to the parameters that it touched, and clears it.
  virtual void update(const AdamStep& step) = 0;
  /// The sum of the losses that the device has measured since the last call. This waits for the device.
  virtual double take_loss() = 0;

  [[nodiscard]] virtual std::vector<float> pending_gradient() = 0;
  [[nodiscard]] virtual OptimizerState state() const = 0;
};

}  // namespace vbc::kernels
