// A network that knows nothing of what it is for, and the memory of the device that it lives on.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "common/adam.hpp"
#include "common/lanes.hpp"
#include "common/layout.hpp"
#include "common/rows_view.hpp"
#include "host/interface.hpp"

namespace vbc::kernels {

/// All that training changes. Empty moments stand for zeros.
struct OptimizerState {
  std::vector<float> parameters, mean, variance;
};

/// Inputs in the device's memory. They go in groups of kGroupSize, so `count` is a multiple of that.
struct NetworkInputs {
  uint32_t count;
  const float* values;  // three for each input if the network encodes them, else its dimension
  /// The outputs that each group gets. With null `starts` it gets them all.
  RowsView<int32_t> rows = {};
};

/// An optional encoding, hidden layers and a linear head. It owns its parameters and Adam's state. An array of outputs
/// has an entry for each of each group's rows, in the device's memory.
class Network : public Interface {
 public:
  virtual void forward(const NetworkInputs& inputs, PerPoint* outputs) = 0;
  /// Adds to the pending gradient. The layers run again, so any number of batches can be under way.
  virtual void backward(const NetworkInputs& inputs, const PerPoint* gradients) = 0;
  /// Applies the pending gradient to the parameters that it touched, and clears it.
  virtual void step(const AdamStep& adam) = 0;

  /// These two wait for the device.
  [[nodiscard]] virtual OptimizerState state() const = 0;
  [[nodiscard]] virtual std::vector<float> pending_gradient() const = 0;
};

}  // namespace vbc::kernels
