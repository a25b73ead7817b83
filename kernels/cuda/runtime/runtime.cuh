// Thin wrappers over the CUDA runtime. The tests compile these same sources against an emulation of it.
#pragma once

#ifdef VBC_EMULATE_CUDA
#include "cuda/emulation.hpp"
#else
#include <cuda_fp16.h>
#include <cuda_runtime.h>
#include <mma.h>
#include <array>
#define VBC_UNROLL _Pragma("unroll")
#endif

#include <algorithm>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "cuda/cuda_backend.hpp"
#include "vbc/error.hpp"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

constexpr int kWarpSize = 32;
constexpr unsigned kAllLanes = 0xffffffffU;
/// A kernel must opt in to more shared memory than this.
constexpr size_t kDefaultSharedLimit = size_t{48} * 1024;

inline void check(cudaError_t status, const char* doing) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // or a later, unrelated call would report it again
  // CUDA's documentation says of each of these that the process must be relaunched.
  constexpr std::array kLasting{cudaErrorIllegalAddress,      cudaErrorLaunchTimeout,      cudaErrorAssert,
                                cudaErrorHardwareStackError,  cudaErrorIllegalInstruction, cudaErrorMisalignedAddress,
                                cudaErrorInvalidAddressSpace, cudaErrorInvalidPc,          cudaErrorLaunchFailure};
  std::string message = std::string("CUDA failed to ") + doing + ": " + cudaGetErrorString(status);
  if (std::ranges::count(kLasting, status) > 0) message += kNeedsRestart;
  throw DeviceError(message);
}

#ifndef VBC_EMULATE_CUDA
/// The block's dynamic shared memory, aligned for tensor-core loads.
__device__ __forceinline__ char* shared_memory() {
  extern __shared__ __align__(32) char bytes[];
  return bytes;
}

template <class... Parameters>
cudaError_t launch_kernel(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, size_t shared_bytes,
                          cudaStream_t stream, Parameters... arguments) {
  void* pointers[] = {&arguments...};
  return cudaLaunchKernel(reinterpret_cast<const void*>(kernel), blocks, threads, pointers, shared_bytes, stream);
}

/// A function of the driver's, which is not linked, so that the same program starts where there is none.
inline cudaError_t find_driver_function(const char* name, void** function) {
#if CUDART_VERSION >= 12050
  return cudaGetDriverEntryPointByVersion(name, function, 12000, cudaEnableDefault, nullptr);
#else
  return cudaGetDriverEntryPoint(name, function, cudaEnableDefault, nullptr);
#endif
}
#endif

struct Grid {
  size_t items, per_block;
  unsigned threads;
  size_t shared_bytes = 0;

  static Grid of_threads(size_t count) { return {count, 128, 128}; }
  static Grid of_warps(size_t count, size_t shared_bytes_per_warp = 0) {
    return {count, 4, 4 * kWarpSize, 4 * shared_bytes_per_warp};
  }
};

/// How long the GPU takes for what `run` queues on the stream.
template <class Run>
double seconds_on_gpu(const char* doing, cudaStream_t stream, const Run& run) {
  struct Event {
    Event() { check(cudaEventCreate(&event), "create an event"); }
    Event(const Event&) = delete;
    Event& operator=(const Event&) = delete;
    ~Event() { cudaEventDestroy(event); }
    cudaEvent_t event = nullptr;
  };
  const Event start, end;
  check(cudaEventRecord(start.event, stream), "time a kernel");
  run();
  check(cudaEventRecord(end.event, stream), "time a kernel");
  check(cudaEventSynchronize(end.event), doing);
  float milliseconds = 0;
  check(cudaEventElapsedTime(&milliseconds, start.event, end.event), "time a kernel");
  return 1e-3 * milliseconds;
}

/// While it lives, each launch of this thread waits for its kernel, and is timed on the GPU.
class LaunchTimer {
 public:
  LaunchTimer() { current = this; }
  LaunchTimer(const LaunchTimer&) = delete;
  LaunchTimer& operator=(const LaunchTimer&) = delete;
  ~LaunchTimer() { current = nullptr; }

  template <class Launch>
  void time(const char* kernel, size_t items, cudaStream_t stream, const Launch& run) {
    auto own = std::ranges::find(times, kernel, &KernelTime::kernel);
    if (own == times.end()) own = times.insert(own, {kernel});
    own->items += static_cast<double>(items);
    own->seconds += seconds_on_gpu(kernel, stream, run);
  }

  static inline thread_local LaunchTimer* current = nullptr;
  std::vector<KernelTime> times;
};

template <class... Parameters>
void launch(const char* doing, void (*kernel)(Parameters...), Grid grid, cudaStream_t stream,
            std::type_identity_t<Parameters>... arguments) {
  if (grid.items == 0) return;  // CUDA refuses an empty grid
  VBC_ASSERT(grid.per_block > 0 && grid.items / grid.per_block < INT32_MAX);
  const auto blocks = static_cast<unsigned>((grid.items + grid.per_block - 1) / grid.per_block);
  const auto run = [&] {
    check(launch_kernel(kernel, blocks, grid.threads, grid.shared_bytes, stream, arguments...), doing);
  };
  LaunchTimer::current != nullptr ? LaunchTimer::current->time(doing, grid.items, stream, run) : run();
}

__device__ __forceinline__ size_t thread_index() { return size_t{blockIdx.x} * blockDim.x + threadIdx.x; }
__device__ __forceinline__ size_t warp_index() { return thread_index() / kWarpSize; }
__device__ __forceinline__ int lane_index() { return static_cast<int>(threadIdx.x % kWarpSize); }
/// How many lanes before this one have their bit set.
__device__ __forceinline__ int rank_among(unsigned lanes) { return __popc(lanes & ((1U << lane_index()) - 1)); }

__device__ __forceinline__ float warp_sum(float value) {
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2) value += __shfl_xor_sync(kAllLanes, value, distance);
  return value;
}

__device__ __forceinline__ float warp_max(float value) {
  for (int distance = kWarpSize / 2; distance > 0; distance /= 2)
    value = fmaxf(value, __shfl_xor_sync(kAllLanes, value, distance));
  return value;
}

/// A stream that does not wait for the default one.
class Stream {
 public:
  Stream() { check(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "create a stream"); }
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream() { cudaStreamDestroy(stream_); }

  [[nodiscard]] cudaStream_t get() const { return stream_; }

 private:
  cudaStream_t stream_ = nullptr;
};

/// Work that is recorded once and replayed with one launch.
class Graph {
 public:
  /// Records on a stream of its own, because a caller's may be the default stream, which cannot be captured.
  template <class Record>
  explicit Graph(const Record& record) {
    const Stream stream;
    cudaGraph_t graph = nullptr;
    check(cudaStreamBeginCapture(stream.get(), cudaStreamCaptureModeThreadLocal), "begin a graph");
    try {
      record(stream.get());
    } catch (...) {
      if (cudaStreamEndCapture(stream.get(), &graph) == cudaSuccess) cudaGraphDestroy(graph);
      throw;
    }
    check(cudaStreamEndCapture(stream.get(), &graph), "record a graph");
    const cudaError_t status = cudaGraphInstantiateWithFlags(&executable_, graph, 0);
    cudaGraphDestroy(graph);
    check(status, "prepare a graph");
  }
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;
  ~Graph() { cudaGraphExecDestroy(executable_); }

  void replay(cudaStream_t stream) const { check(cudaGraphLaunch(executable_, stream), "launch a step"); }

 private:
  cudaGraphExec_t executable_ = nullptr;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
