// The CUDA back end, as the host runtime sees it. A `stream` is a cudaStream_t.
#pragma once

#include <string>

#include "backend.hpp"

// The tests link emulated copies beside the real one.
#ifndef VBC_CUDA_NAMESPACE
#define VBC_CUDA_NAMESPACE cuda
#endif

namespace vbc::kernels {

struct CudaStatus {
  bool usable = false;
  bool is_present = false;  // a driver and a card, so that a user would expect them to be used
  int gpu = -1;             // the one that this describes
  int gpu_count = 0;
  std::string description = {};  // the GPU, or why there is none
};

/// A sparse matrix on the device that multiplies 3D points.
class Deformer {
 public:
  Deformer() = default;
  Deformer(const Deformer&) = delete;
  Deformer& operator=(const Deformer&) = delete;
  virtual ~Deformer() = default;
  virtual void deform(const float* cage, size_t cage_stride, float* deformed, size_t deformed_stride,
                      void* stream) const = 0;
  /// For the self-check: the same from and to packed arrays in host memory.
  [[nodiscard]] virtual std::vector<float> deform_through_host(std::span<const float> cage) = 0;
};

struct CudaApi {
  /// A negative `gpu` is this thread's current one.
  CudaStatus (*status)(int gpu);
  /// With `tensor_cores`, training multiplies in half precision. A null `stream` gets one of its own.
  std::unique_ptr<Backend> (*make_backend)(const Layout& layout, const Geometry& geometry,
                                           std::span<const float> parameters, bool tensor_cores, void* stream, int gpu);
  /// `offsets` is empty, or has four numbers a point: a vector to add, and what its weights lack of one.
  std::unique_ptr<Deformer> (*make_deformer)(const SparseRows& weights, std::span<const float> offsets, int gpu);
};

namespace VBC_CUDA_NAMESPACE {
const CudaApi& api();
}

}  // namespace vbc::kernels
