// Arrays in device memory. Each function needs a UseGpu on its thread.
#pragma once

#include <memory>

#include "cuda/runtime/device_guard.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// Waits for the stream, which is where a kernel's failure shows.
template <class T>
std::vector<T> copy_to_host(const T* source, size_t count, cudaStream_t stream) {
  std::vector<T> values(count);
  Staging::current->copy(values.data(), source, count * sizeof(T), cudaMemcpyDeviceToHost, stream);
  return values;
}

/// Throws Error unless the current GPU can use a caller's pointer, or it is null. A kernel that tried would end all use
/// of CUDA in this process.
inline void check_reachable(const void* memory) {
  if (memory == nullptr) return;
  cudaPointerAttributes attributes{};
  check(cudaPointerGetAttributes(&attributes, memory), "look at an array");
  if (attributes.devicePointer != memory)
    throw Error("an array is not in memory that GPU " + std::to_string(current_gpu()) + " can reach");
}

/// An array in device memory.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(size_t count) { reserve(count); }
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;
  ~Buffer() {
    if (data_ != nullptr) cudaFree(data_);
  }

  [[nodiscard]] T* data() const { return data_; }
  [[nodiscard]] size_t capacity() const { return capacity_; }

  /// Growing keeps the first `kept` values.
  void reserve(size_t count, size_t kept = 0, cudaStream_t stream = nullptr) {
    if (count <= capacity_) return;
    Buffer larger;
    larger.capacity_ = kept > 0 ? 2 * count : count;
    void* memory = nullptr;
    check(cudaMalloc(&memory, larger.capacity_ * sizeof(T)),
          ("allocate " + std::to_string(larger.capacity_ * sizeof(T)) + " bytes").c_str());
    larger.data_ = static_cast<T*>(memory);
    if (kept > 0) {
      check(cudaMemcpyAsync(larger.data_, data_, kept * sizeof(T), cudaMemcpyDeviceToDevice, stream), "copy");
      check(cudaStreamSynchronize(stream), "run its kernels");
    }
    std::swap(data_, larger.data_);
    std::swap(capacity_, larger.capacity_);
  }

  /// It waits for the stream, so `values` need not outlive the call.
  void upload(std::span<const T> values, cudaStream_t stream) {
    reserve(values.size());
    Staging::current->copy(data_, values.data(), values.size_bytes(), cudaMemcpyHostToDevice, stream);
  }

  void clear(cudaStream_t stream) {
    if (capacity_ > 0) check(cudaMemsetAsync(data_, 0, capacity_ * sizeof(T), stream), "clear memory");
  }

  [[nodiscard]] std::vector<T> download(size_t count, cudaStream_t stream) const {
    return copy_to_host(data_, count, stream);
  }
  [[nodiscard]] T at(size_t index, cudaStream_t stream) const { return copy_to_host(data_ + index, 1, stream)[0]; }

 private:
  T* data_ = nullptr;
  size_t capacity_ = 0;
};

/// An array that is never null, and that any thread can free.
template <class T>
struct OwnedBuffer {
  OwnedBuffer(int gpu, size_t count) : home(gpu), buffer(count + 1) { home.end_construction(); }
  ~OwnedBuffer() { home.begin_destruction(); }

  Residence home;
  Buffer<T> buffer;
};

/// Arrays of any types that live and die together.
class Arena {
 public:
  explicit Arena(cudaStream_t stream) : stream_(stream) {}

  [[nodiscard]] cudaStream_t stream() const { return stream_; }
  /// Before memory goes that queued work may still use.
  void wait() const { check(cudaStreamSynchronize(stream_), "run its kernels"); }

  template <class T>
  T* allocate(size_t count) {
    return reinterpret_cast<T*>(arrays_.emplace_back(std::make_unique<Buffer<char>>(count * sizeof(T)))->data());
  }
  template <class T>
  T* zeros(size_t count) {
    T* data = allocate<T>(count);
    arrays_.back()->clear(stream_);
    return data;
  }
  template <class Values>
  auto* copy(const Values& values) {
    auto* data = allocate<std::remove_cvref_t<decltype(values[0])>>(values.size());
    arrays_.back()->upload({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(values[0])}, stream_);
    return data;
  }

 private:
  cudaStream_t stream_;
  std::vector<std::unique_ptr<Buffer<char>>> arrays_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
