// The emulated GPUs' limits, faults and counters, for tests to set and read.
#pragma once

#include <cstddef>
#include <cstdint>
#include <set>

namespace vbc::emulation {

// NOLINTBEGIN(readability-identifier-naming): CUDA's own names
enum cudaError_t {
  cudaSuccess,
  cudaErrorInvalidValue,
  cudaErrorMemoryAllocation,
  cudaErrorLaunchFailure,
  cudaErrorStreamCaptureUnsupported,
  cudaErrorNoDevice,
  cudaErrorInsufficientDriver,
  cudaErrorDevicesUnavailable,
  cudaErrorNoKernelImageForDevice,
  cudaErrorUnsupportedPtxVersion,
  cudaErrorInvalidResourceHandle,
  // These never occur here.
  cudaErrorIllegalAddress,
  cudaErrorLaunchTimeout,
  cudaErrorAssert,
  cudaErrorHardwareStackError,
  cudaErrorIllegalInstruction,
  cudaErrorMisalignedAddress,
  cudaErrorInvalidAddressSpace,
  cudaErrorInvalidPc
};
// NOLINTEND(readability-identifier-naming)

constexpr int kGpuCount = 2;

struct Gpu {
  int shared_limit = 64 * 1024;  // sm_75's, the least of those that vbc supports
  size_t largest_allocation = SIZE_MAX;
  int allocations_until_fault = -1;
  int launches_until_fault = -1;  // after which every call fails, as in a real context
  // What counting the GPUs, creating a context and launching a kernel return.
  cudaError_t count_error = cudaSuccess, context_error = cudaSuccess, launch_error = cudaSuccess;
  uint64_t order_seed = 0;
  bool reaches_host_memory = false;  // as a card with heterogeneous memory management does

  bool is_broken = false;
  int allocations = 0, waits = 0, copies = 0, launches = 0, graph_launches = 0;
  int kernels_run = 0;  // those of graphs too
  int misuses = 0;      // memory freed on another GPU than its own, or pinned memory freed before its copy was awaited
  std::set<int> contexts = {};
  std::set<const void*> kernels = {};
  size_t most_shared_bytes = 0;
  const void* last_stream = nullptr;
};

inline Gpu gpu;

/// This thread's context: a GPU's number for its primary one, kGpuCount more for one that a caller made with the driver
/// API, or -1 for none.
int& current_context();

/// A cudaStream_t that lasts as long as the program, and suits any GPU.
void* callers_stream();

}  // namespace vbc::emulation
