// The CUDA back end, as the host runtime sees it. A `stream` is a cudaStream_t.
#pragma once

#include <string>

#include "backend.hpp"
#include "playing.hpp"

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

struct CudaApi {
  /// A negative `gpu` is this thread's current one.
  CudaStatus (*status)(int gpu);
  /// With a null `stream`, what it makes gets a stream of its own.
  std::unique_ptr<Backend> (*make_backend)(void* stream, int gpu);
  /// `offsets` is empty, or has four numbers a point: a vector to add, and what its weights lack of one.
  std::unique_ptr<Deformer> (*make_deformer)(const SparseRows& weights, std::span<const float> offsets, int gpu);
};

namespace VBC_CUDA_NAMESPACE {
const CudaApi& api();
}

}  // namespace vbc::kernels
