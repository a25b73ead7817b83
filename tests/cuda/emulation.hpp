// As much of CUDA as vbc's kernels use, on the host. Each thread of a block is a fiber that runs until it waits at a
// barrier or a warp's collective, in a seeded random order. Device and shared memory are heap blocks of the exact size,
// filled with NaNs, so AddressSanitizer sees a stray index and the results show a missing write.
#pragma once

#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <functional>
#include <type_traits>
#include <utility>

#include "cuda/emulated_gpu.hpp"

// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming): CUDA's own names
#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(threads, blocks)
#define VBC_UNROLL

namespace vbc::emulation {

enum cudaMemcpyKind { cudaMemcpyHostToDevice, cudaMemcpyDeviceToHost, cudaMemcpyDeviceToDevice };
enum cudaDeviceAttr { cudaDevAttrMaxSharedMemoryPerBlockOptin };
enum cudaFuncAttribute { cudaFuncAttributeMaxDynamicSharedMemorySize };
enum cudaStreamCaptureMode { cudaStreamCaptureModeThreadLocal };
constexpr unsigned cudaStreamNonBlocking = 1;

struct Queue;
using cudaStream_t = Queue*;
using cudaGraph_t = Queue*;
using cudaGraphExec_t = Queue*;
struct cudaDeviceProp {
  const char* name;
  int major, minor;
};

struct cudaPointerAttributes {
  const void* devicePointer;
};

const char* cudaGetErrorString(cudaError_t status);
inline cudaError_t cudaGetLastError() { return cudaSuccess; }
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDevice(int* device);
cudaError_t cudaSetDevice(int device);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int device);
cudaError_t cudaMalloc(void** memory, size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* memory);
cudaError_t cudaMallocHost(void** memory, size_t bytes);
cudaError_t cudaFreeHost(void* memory);
cudaError_t find_driver_function(const char* name, void** function);
cudaError_t cudaMemcpyAsync(void* target, const void* source, size_t bytes, cudaMemcpyKind kind, cudaStream_t stream);
cudaError_t cudaMemsetAsync(void* target, int value, size_t bytes, cudaStream_t stream);
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode);
cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph);
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, uint64_t flags);
cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream);
inline cudaError_t cudaGraphDestroy(cudaGraph_t graph) { return cudaStreamDestroy(graph); }
inline cudaError_t cudaGraphExecDestroy(cudaGraphExec_t executable) { return cudaStreamDestroy(executable); }

using cudaEvent_t = std::chrono::steady_clock::time_point*;
inline cudaError_t cudaEventCreate(cudaEvent_t* event) {
  *event = new std::chrono::steady_clock::time_point;
  return cudaSuccess;
}
inline cudaError_t cudaEventDestroy(cudaEvent_t event) {
  delete event;
  return cudaSuccess;
}
inline cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t /*stream*/) {
  *event = std::chrono::steady_clock::now();
  return cudaSuccess;
}
inline cudaError_t cudaEventSynchronize(cudaEvent_t /*event*/) { return cudaStreamSynchronize(nullptr); }
inline cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  *milliseconds = std::chrono::duration<float, std::milli>(*end - *start).count();
  return cudaSuccess;
}

cudaError_t allow_shared_memory(const void* kernel, int bytes);
cudaError_t enqueue_kernel(const void* kernel, unsigned blocks, unsigned threads, size_t shared_bytes,
                           cudaStream_t stream, std::function<void()> body);

template <class... Parameters>
cudaError_t cudaFuncSetAttribute(void (*kernel)(Parameters...), cudaFuncAttribute /*attribute*/, int bytes) {
  return allow_shared_memory(reinterpret_cast<const void*>(kernel), bytes);
}

template <class... Parameters>
cudaError_t launch_kernel(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, size_t shared_bytes,
                          cudaStream_t stream, Parameters... arguments) {
  static_assert((std::is_trivially_copyable_v<Parameters> && ...) && (sizeof(Parameters) + ...) <= 4096);
  return enqueue_kernel(reinterpret_cast<const void*>(kernel), blocks, threads, shared_bytes, stream,
                        [=] { kernel(arguments...); });
}

cudaError_t cub_exclusive_sum(void* storage, size_t& bytes, const int32_t* input, int32_t* output, int count,
                              cudaStream_t stream);
cudaError_t cub_sum(void* storage, size_t& bytes, const float* input, float* output, int count, cudaStream_t stream);
cudaError_t cub_sort_pairs(void* storage, size_t& bytes, const uint64_t* keys, uint64_t* sorted_keys,
                           const int32_t* values, int32_t* sorted_values, int count, cudaStream_t stream);

// Inside a kernel.

struct Index {
  unsigned x = 0;
};
inline Index threadIdx, blockIdx, blockDim;

/// Returns false if the block could not finish.
bool run_block(unsigned threads, size_t shared_bytes, const std::function<void()>& body);
char* shared_memory();
void __syncthreads();
inline void __trap() { gpu.is_broken = true; }
/// Waits for all 32 lanes, and returns what each gave.
const std::array<uint32_t, 32>& exchange_in_warp(uint32_t value);

inline void __syncwarp() { exchange_in_warp(0); }
inline int __popc(unsigned bits) { return std::popcount(bits); }
inline unsigned __ballot_sync(unsigned /*lanes*/, bool vote) {
  unsigned bits = 0;
  for (const uint32_t bit : exchange_in_warp(vote ? 1U << threadIdx.x % 32 : 0)) bits |= bit;
  return bits;
}
inline float __shfl_xor_sync(unsigned /*lanes*/, float value, int distance) {
  const std::array<uint32_t, 32>& values = exchange_in_warp(std::bit_cast<uint32_t>(value));
  return std::bit_cast<float>(values[threadIdx.x % 32 ^ distance]);
}
inline int __shfl_sync(unsigned /*lanes*/, int value, int lane) {
  return std::bit_cast<int>(exchange_in_warp(std::bit_cast<uint32_t>(value))[lane]);
}
inline void atomicAdd(float* target, float value) { *target += value; }
inline unsigned atomicAdd(unsigned* target, unsigned value) { return std::exchange(*target, *target + value); }
inline unsigned atomicSub(unsigned* target, unsigned value) { return std::exchange(*target, *target - value); }
inline unsigned long long atomicCAS(unsigned long long* target, unsigned long long expected, unsigned long long value) {
  return *target == expected ? std::exchange(*target, value) : *target;
}
inline void atomicOr(unsigned* target, unsigned bits) { *target |= bits; }

/// IEEE half precision, rounded to nearest even.
struct __half {
  uint16_t bits;
};
inline __half __float2half(float value) {
  const auto sign = static_cast<uint16_t>(std::signbit(value) ? 0x8000 : 0);
  if (!(std::abs(value) < 65520)) return {static_cast<uint16_t>(sign | (std::isnan(value) ? 0x7e00 : 0x7c00))};
  const int exponent = std::abs(value) < 0x1p-14F ? -14 : std::ilogb(value);
  return {
      static_cast<uint16_t>(sign | (((exponent + 14) << 10) + std::lrint(std::ldexp(std::abs(value), 10 - exponent))))};
}
inline float __half2float(__half value) {
  const uint32_t magnitude = value.bits & 0x7fffU;
  const float size = magnitude >= 0x7c00 ? NAN
                     : magnitude < 0x400 ? static_cast<float>(magnitude) * 0x1p-24F
                                         : std::bit_cast<float>((magnitude << 13) + (112U << 23));
  return (value.bits & 0x8000) != 0 ? -size : size;
}

/// Lane l sums row l / 2, columns 8·(l % 2) onwards. The real layout is unspecified, so kernels may rely on none.
namespace nvcuda::wmma {

struct matrix_a;
struct matrix_b;
struct accumulator;
struct row_major;
struct col_major;
enum layout_t { mem_row_major };

template <class Use, int kRows, int kColumns, int kDepth, class Scalar, class Order = void>
struct fragment {
  static_assert(kRows == 16 && kColumns == 16 && kDepth == 16);
  std::array<float, std::is_same_v<Use, matrix_a> ? 16 : std::is_same_v<Use, matrix_b> ? 128 : 8> hidden;
};
using Sums = fragment<accumulator, 16, 16, 16, float>;

/// All lanes must give the same pointer, aligned to 256 bits, and a stride that is a multiple of 32 bytes.
void check_tile(const void* pointer, size_t stride_bytes);

inline void fill_fragment(Sums& sums, float value) { sums.hidden.fill(value); }

template <class Use, class Order>
void load_matrix_sync(fragment<Use, 16, 16, 16, __half, Order>& tile, const __half* data, unsigned stride) {
  check_tile(data, stride * sizeof(__half));
  const unsigned lane = threadIdx.x % 32;
  for (unsigned at = 0; at < tile.hidden.size(); ++at) {
    const unsigned row = std::is_same_v<Use, matrix_a> ? lane / 2 : at / 8,
                   column = std::is_same_v<Use, matrix_a> ? at : lane % 2 * 8 + at % 8;
    tile.hidden[at] =
        __half2float(data[std::is_same_v<Order, row_major> ? row * stride + column : column * stride + row]);
  }
}

template <class Left, class Right>
void mma_sync(Sums& result, const Left& left, const Right& right, const Sums& added) {
  result = added;
  for (size_t at = 0; at < right.hidden.size(); ++at) result.hidden[at % 8] += left.hidden[at / 8] * right.hidden[at];
}

inline void store_matrix_sync(float* data, const Sums& sums, unsigned stride, layout_t /*order*/) {
  check_tile(data, stride * sizeof(float));
  const size_t lane = threadIdx.x % 32;
  std::memcpy(data + lane / 2 * stride + lane % 2 * 8, sums.hidden.data(), sizeof(sums.hidden));
}

}  // namespace nvcuda::wmma
}  // namespace vbc::emulation
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming)

#ifdef VBC_CUDA_NAMESPACE
namespace vbc::kernels::VBC_CUDA_NAMESPACE {
using namespace emulation;
}
#endif
