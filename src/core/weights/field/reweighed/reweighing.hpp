// The second network of a model, and points whose weights it changes. kernels/common/reweighing.hpp has the formula.
#pragma once

#include "network/shape.hpp"
#include "weights/field/field.hpp"

namespace vbc {

struct Reweighing {
  /// One that changes next to nothing yet. Its finest grid has that many cells along the cage's longest side.
  static Reweighing untrained(const Domain& domain, int cells, uint64_t seed);

  NetworkShape shape;
  kernels::OptimizerState state;
};

/// A reweighing on a device.
struct Reweigher {
  /// `chosen` is from choose_device.
  Reweigher(const Domain& domain, const Reweighing& reweighing, Compute chosen);

  std::unique_ptr<kernels::Workbench> bench;
  std::unique_ptr<kernels::Network> network;
  kernels::DeviceArrays arrays;
  const kernels::Float3* vertices;
};

/// Points with their given weights, on the reweigher's device. A *slot* is a lane of one of their groups.
class ReweighedPoints {
 public:
  /// The chunk's rows index the points.
  ReweighedPoints(Reweigher& reweigher, const kernels::GroupChunk& given, std::span<const Vec3> points);

  /// A step of training can bear a rougher tilt than a result. The weights are as valid.
  enum class Tilt { rough, exact };
  void forward(Tilt tilt);
  /// Takes the gradients in the view, and adds to the network's pending one.
  void backward();

  /// Puts other points and weights into the same groups. The next tilt starts from the last.
  void replace(std::span<const kernels::Float3> slots, std::span<const kernels::PerPoint> given);
  void download_weights(std::span<kernels::PerPoint> weights) const;

  [[nodiscard]] kernels::ReweighView& view() { return view_; }
  [[nodiscard]] const std::vector<kernels::Float3>& slots() const { return slots_; }

 private:
  [[nodiscard]] kernels::NetworkInputs inputs() const;

  Reweigher& reweigher_;
  std::vector<kernels::Float3> slots_;  // each one's point; spare slots repeat the last
  kernels::DeviceArrays arrays_;
  kernels::ReweighView view_{};
};

/// A field's weights for points in any order, in one chunk whose groups are neighbours. Only its last group may lack
/// points.
kernels::GroupChunk weigh_in_one_chunk(const Field& field, std::span<const Vec3> points, Compute chosen);

}  // namespace vbc
