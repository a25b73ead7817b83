// The CUDA back end, as the host runtime sees it. A `stream` is a cudaStream_t.
#pragma once

#include <string>

#include "backend.hpp"
#include "playing.hpp"
#include "posing.hpp"

// The tests link emulated copies beside the real one.
#ifndef VBC_CUDA_NAMESPACE
#define VBC_CUDA_NAMESPACE cuda
#endif

namespace vbc::kernels {

/// Ends the message of an error after which every call of CUDA fails.
constexpr std::string_view kNeedsRestart = "; this process cannot use a GPU again until it is restarted";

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
  std::unique_ptr<Deformer> (*make_deformer)(std::string_view tiles, int gpu);
  std::unique_ptr<Descender> (*make_descender)(const ElasticProblem& problem, int gpu);
  /// Copies a caller's device memory, after the work on its stream.
  std::vector<char> (*download)(const void* memory, size_t size, int gpu, void* stream);
  /// Times the kernels that the work launches from this thread.
  std::vector<KernelTime> (*time_launches)(const std::function<void()>& work);
};

namespace VBC_CUDA_NAMESPACE {
const CudaApi& api();
}

}  // namespace vbc::kernels
