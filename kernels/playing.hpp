// What a GPU does to play a binding. On the host that is the player's work, in src/player.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "host/interface.hpp"
#include "vbc/cuda.h"

namespace vbc::kernels {

/// A frame whose strides and columns are all set.
struct DeviceFrame : vbc_cuda_frame {
  bool motions_only;         // as for the player
  bool jacobians_by_column;  // and 3 × 3 whatever the columns
};

/// Tiles in a GPU's memory.
class Deformer : public Interface {
 public:
  /// Queues one kernel, and does nothing else.
  virtual void play(const DeviceFrame& frame, void* stream) const = 0;
  /// That many floats in the same context, which are freed with the last copy of the pointer.
  [[nodiscard]] virtual std::shared_ptr<float> allocate(size_t count) const = 0;
  /// Plays one instance whose arrays all lie in `memory`, on the host. They are copied there and back.
  virtual void play_through_host(const DeviceFrame& frame, std::vector<float>& memory) const = 0;
};

}  // namespace vbc::kernels
