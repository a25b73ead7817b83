// Deformation on the GPU, for engines whose cages and meshes live there. Needs no CUDA headers.
#pragma once

#include "vbc/cuda.h"
#include "vbc/model.hpp"

namespace vbc {

/// A binding's weights in a GPU's memory. Each call works on that GPU from any thread, and leaves the thread's current
/// one as it was.
class VBC_API CudaBinding {
 public:
  /// Throws Error, with the reason, if CUDA cannot be used.
  explicit CudaBinding(const Binding& binding);
  /// On that GPU, counted from 0, in place of the current one.
  CudaBinding(const Binding& binding, int gpu);

  /// Binds points in device memory, as vbc_cuda_bind does.
  CudaBinding(const Model& model, const vbc_points& device_points, WeightOptions options, void* stream);

  /// The same binding in host memory.
  [[nodiscard]] const Binding& binding() const;
  /// The GPU that it is on, counted from 0.
  [[nodiscard]] int gpu() const;

  /// Room for that many floats on that GPU, for a caller that has no CUDA library of its own.
  [[nodiscard]] std::shared_ptr<float> allocate(size_t count) const;
  /// Copies floats from that GPU, once the work on `stream` is done.
  [[nodiscard]] std::vector<float> download(const float* values, size_t count, void* stream) const;

  /// Queues positions, directions and Jacobians for many instances, as vbc_cuda_play does.
  void play(const vbc_cuda_frame& frame, void* stream) const;

  /// Queues deformed = weights · posed_cage on `stream` (a cudaStream_t), and returns at once. It allocates nothing
  /// and can be captured in a graph. Both are device pointers to three floats a vertex: K vertices and n vertices,
  /// whose starts are that stride's floats apart.
  void deform(const float* posed_cage, float* deformed, void* stream, size_t cage_stride = 3,
              size_t deformed_stride = 3) const;

  /// Likewise queues each point's 3 × 3 deformation gradient, column by column as shaders take it: nine floats a point.
  /// The binding must have been made with gradients.
  void jacobians(const float* posed_cage, float* jacobians, void* stream, size_t cage_stride = 3) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace vbc
