// Streams, graphs, memory and CUB. Work runs when it is queued, unless its stream is being captured.
#include <algorithm>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

#include "common/random.hpp"
#include "cuda/emulation.hpp"

namespace vbc::emulation {

struct Queue {
  bool capturing = false;
  std::vector<std::function<bool()>> work;
  int gpu = -1;  // any
};

namespace {

int open_captures = 0;
std::map<const void*, size_t> allowed_shared;
struct Allocation {
  int context;
  size_t bytes;
};
std::map<const void*, Allocation> allocations;
std::map<const void*, bool> pinned;               // whether a copy of it has yet to be awaited
std::array<int, size_t{2} * kGpuCount> contexts;  // their addresses stand for them

/// As in the real runtime, a call on a thread without a context creates one on GPU 0.
cudaError_t need_context() {
  return gpu.is_broken ? cudaErrorLaunchFailure : current_context() >= 0 ? cudaSuccess : cudaSetDevice(0);
}

int get_context(void** context) {
  *context = current_context() < 0 ? nullptr : &contexts.at(current_context());
  return 0;
}

int set_context(void* context) {
  current_context() = context == nullptr ? -1 : static_cast<int>(static_cast<int*>(context) - contexts.data());
  return 0;
}

cudaError_t enqueue(cudaStream_t stream, const std::function<bool()>& work) {
  if (const cudaError_t status = need_context()) return status;
  if (stream != nullptr && stream->gpu >= 0 && stream->gpu != current_context()) return cudaErrorInvalidResourceHandle;
  gpu.last_stream = stream;
  if (stream != nullptr && stream->capturing) {
    stream->work.push_back(work);
    return cudaSuccess;
  }
  if (open_captures > 0) return cudaErrorStreamCaptureUnsupported;  // it would be missing from the graph
  return work() ? cudaSuccess : cudaErrorLaunchFailure;
}

cudaError_t give(int* target, int value) {
  *target = value;
  return cudaSuccess;
}

/// CUB's two calls: the first asks for storage, the second must bring it.
cudaError_t with_storage(void* storage, size_t& bytes, int count, cudaStream_t stream,
                         const std::function<void()>& work) {
  const size_t needed = 256 + count;
  if (storage == nullptr) bytes = needed;
  if (storage == nullptr || bytes < needed) return storage == nullptr ? cudaSuccess : cudaErrorInvalidValue;
  return enqueue(stream, [=] {
    std::memset(storage, 0xff, needed);
    work();
    return true;
  });
}

}  // namespace

int& current_context() {
  thread_local int context = -1;
  return context;
}

void* callers_stream() {
  static Queue stream;
  return &stream;
}

const char* cudaGetErrorString(cudaError_t status) {
  constexpr std::array kNames{"no error",
                              "invalid argument",
                              "out of memory",
                              "unspecified launch failure",
                              "operation not permitted when stream is capturing",
                              "no CUDA-capable device is detected",
                              "CUDA driver version is insufficient for CUDA runtime version",
                              "CUDA-capable device(s) is/are busy or unavailable",
                              "no kernel image is available for execution on the device",
                              "the provided PTX was compiled with an unsupported toolchain",
                              "invalid resource handle"};
  return kNames.at(status);
}

cudaError_t cudaDriverGetVersion(int* version) { return give(version, 12000); }
cudaError_t cudaGetDeviceCount(int* count) {
  return gpu.count_error != cudaSuccess ? gpu.count_error : give(count, kGpuCount);
}
cudaError_t cudaGetDevice(int* device) { return give(device, std::max(current_context(), 0) % kGpuCount); }
cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= kGpuCount) return cudaErrorInvalidValue;
  if (gpu.context_error != cudaSuccess) return gpu.context_error;
  gpu.contexts.insert(current_context() = device);
  return cudaSuccess;
}
cudaError_t find_driver_function(const char* name, void** function) {
  if (std::strcmp(name, "cuCtxGetCurrent") == 0) *function = reinterpret_cast<void*>(get_context);
  if (std::strcmp(name, "cuCtxSetCurrent") == 0) *function = reinterpret_cast<void*>(set_context);
  return cudaSuccess;
}
cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr /*attribute*/, int /*device*/) {
  return give(value, gpu.shared_limit);
}
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int /*device*/) {
  *properties = {"emulated GPU", 7, 5};
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** memory, size_t bytes) {
  if (open_captures > 0) return cudaErrorStreamCaptureUnsupported;
  if (const cudaError_t status = need_context()) return status;
  if (bytes > gpu.largest_allocation || gpu.allocations_until_fault-- == 0) return cudaErrorMemoryAllocation;
  ++gpu.allocations;
  *memory = ::operator new (bytes, std::align_val_t{256});
  allocations[*memory] = {current_context(), bytes};
  std::memset(*memory, 0xff, std::min<size_t>(bytes, 1 << 22));  // small batches use only the start of a large buffer
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** memory, size_t bytes) {
  const cudaError_t status = cudaMalloc(memory, bytes);
  if (status == cudaSuccess) pinned[*memory] = false;
  return status;
}

cudaError_t cudaFreeHost(void* memory) {
  if (pinned.extract(memory).mapped() && !gpu.is_broken) ++gpu.misuses;
  return cudaFree(memory);
}

cudaError_t cudaFree(void* memory) {
  if (allocations.extract(memory).mapped().context != current_context()) ++gpu.misuses;
  ::operator delete (memory, std::align_val_t{256});
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* memory) {
  bool is_own = false;
  if (const auto after = allocations.upper_bound(memory); after != allocations.begin()) {
    const auto& [start, found] = *std::prev(after);
    is_own = memory < static_cast<const char*>(start) + found.bytes &&
             found.context % kGpuCount == current_context() % kGpuCount;
  }
  attributes->devicePointer = is_own || gpu.reaches_host_memory ? memory : nullptr;
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* target, const void* source, size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  if (kind != cudaMemcpyDeviceToDevice) {
    // The real call takes pageable memory too, but vbc promises not to give it any.
    const auto host = pinned.find(kind == cudaMemcpyHostToDevice ? source : target);
    if (host == pinned.end() || host->second) return cudaErrorInvalidValue;
    host->second = true;
  }
  ++gpu.copies;
  return enqueue(stream, [=] { return std::memcpy(target, source, bytes) != nullptr; });
}

cudaError_t cudaMemsetAsync(void* target, int value, size_t bytes, cudaStream_t stream) {
  return enqueue(stream, [=] { return std::memset(target, value, bytes) != nullptr; });
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  if (const cudaError_t status = need_context()) return status;
  *stream = new Queue{false, {}, current_context()};
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  delete stream;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) {
  ++gpu.waits;
  if (const cudaError_t status = need_context()) return status;
  for (auto& [memory, is_pending] : pinned) is_pending = false;
  return open_captures > 0 ? cudaErrorStreamCaptureUnsupported : cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode /*mode*/) {
  if (stream == nullptr || stream->capturing) return cudaErrorStreamCaptureUnsupported;
  stream->capturing = true;
  ++open_captures;
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* graph) {
  *graph = new Queue{false, std::move(stream->work)};
  *stream = {false, {}, stream->gpu};
  --open_captures;
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* executable, cudaGraph_t graph, uint64_t /*flags*/) {
  *executable = new Queue(*graph);
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t executable, cudaStream_t stream) {
  ++gpu.graph_launches;
  return enqueue(stream,
                 [=] { return std::ranges::all_of(executable->work, [](const auto& work) { return work(); }); });
}

cudaError_t allow_shared_memory(const void* kernel, int bytes) {
  if (bytes > gpu.shared_limit) return cudaErrorInvalidValue;
  allowed_shared[kernel] = bytes;
  return cudaSuccess;
}

cudaError_t enqueue_kernel(const void* kernel, unsigned blocks, unsigned threads, size_t shared_bytes,
                           cudaStream_t stream, std::function<void()> body) {
  const size_t allowed =
      std::min<size_t>(allowed_shared.try_emplace(kernel, 48 * 1024).first->second, gpu.shared_limit);
  if (blocks == 0 || blocks > INT32_MAX || threads == 0 || threads > 1024 || shared_bytes > allowed)
    return cudaErrorInvalidValue;
  if (gpu.launch_error != cudaSuccess) return gpu.launch_error;
  ++gpu.launches;
  gpu.kernels.insert(kernel);
  gpu.most_shared_bytes = std::max(gpu.most_shared_bytes, shared_bytes);
  return enqueue(stream, [=, body = std::move(body)] {
    ++gpu.kernels_run;
    gpu.is_broken = gpu.launches_until_fault-- == 0;
    if (gpu.is_broken) return false;
    std::vector<unsigned> order(blocks);
    std::iota(order.begin(), order.end(), 0);
    kernels::Random random(gpu.order_seed++);
    for (unsigned left = blocks; left > 0; --left) {
      blockIdx.x = std::exchange(order[random.below(left)], order[left - 1]);
      if (!run_block(threads, shared_bytes, body) || gpu.is_broken) return false;
    }
    return true;
  });
}

cudaError_t cub_exclusive_sum(void* storage, size_t& bytes, const int32_t* input, int32_t* output, int count,
                              cudaStream_t stream) {
  return with_storage(storage, bytes, count, stream, [=] { std::exclusive_scan(input, input + count, output, 0); });
}

cudaError_t cub_sum(void* storage, size_t& bytes, const float* input, float* output, int count, cudaStream_t stream) {
  return with_storage(storage, bytes, count, stream,
                      [=] { *output = static_cast<float>(std::accumulate(input, input + count, 0.0)); });
}

cudaError_t cub_sort_pairs(void* storage, size_t& bytes, const uint64_t* keys, uint64_t* sorted_keys,
                           const int32_t* values, int32_t* sorted_values, int count, cudaStream_t stream) {
  return with_storage(storage, bytes, count, stream, [=] {
    std::vector<int> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::ranges::stable_sort(order, {}, [&](int index) { return keys[index]; });
    for (int at = 0; at < count; ++at) {
      sorted_keys[at] = keys[order[at]];
      sorted_values[at] = values[order[at]];
    }
  });
}

}  // namespace vbc::emulation
