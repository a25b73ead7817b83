// Each host thread has its own current GPU. These classes make it ours for a call, and then give the caller's back.
#pragma once

#include <cstring>
#include <optional>

#include "cuda/runtime/runtime.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

inline int current_gpu() {
  int gpu = 0;
  check(cudaGetDevice(&gpu), "find the current GPU");
  return gpu;
}

/// Pinned host memory, through which every copy to or from the GPU goes. A copy ends before the memory is used again.
class Staging {
 public:
  Staging() = default;
  Staging(const Staging&) = delete;
  Staging& operator=(const Staging&) = delete;
  ~Staging() { release(); }

  void copy(void* target, const void* source, size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
    constexpr size_t kCapacity = size_t{2} << 20;
    if (pinned_ == nullptr) check(cudaMallocHost(&pinned_, kCapacity), "allocate pinned memory");
    const bool uploads = kind == cudaMemcpyHostToDevice;
    for (size_t done = 0; done < bytes; done += kCapacity) {
      const size_t size = lesser(kCapacity, bytes - done);
      char* to = static_cast<char*>(target) + done;
      const char* from = static_cast<const char*>(source) + done;
      if (uploads) std::memcpy(pinned_, from, size);
      check(cudaMemcpyAsync(uploads ? to : pinned_, uploads ? pinned_ : from, size, kind, stream),
            uploads ? "copy to the GPU" : "copy from the GPU");
      check(cudaStreamSynchronize(stream), "run its kernels");
      if (!uploads) std::memcpy(to, pinned_, size);
    }
  }

  void release() {
    if (pinned_ != nullptr) cudaFreeHost(std::exchange(pinned_, nullptr));
  }

  /// That of the innermost UseGpu on this thread.
  static inline thread_local Staging* current = nullptr;

 private:
  void* pinned_ = nullptr;
};

/// It restores the caller's context, not its device number. A thread that has never used CUDA reports device 0, and
/// selecting that again would create a context there.
class UseGpu {
 public:
  /// A null `context` is set to the one that is chosen for that GPU. Memory belongs to a context, so an object keeps to
  /// the one that it was made in.
  UseGpu(int gpu, void*& context, Staging& staging) {
    driver().get(&callers_);
    if (context == nullptr) {
      // A caller's own context on this GPU stays, since its streams and buffers belong to it.
      if (callers_ == nullptr || current_gpu() != gpu) check(cudaSetDevice(gpu), "select the GPU");
      driver().get(&context);
    } else if (context != callers_ && driver().set(context) != 0) {
      throw DeviceError("the CUDA context in which this was made is gone");
    }
    switches_ = context != callers_;
    Staging::current = &staging;
  }
  UseGpu(const UseGpu&) = delete;
  UseGpu& operator=(const UseGpu&) = delete;
  ~UseGpu() {
    Staging::current = outer_staging_;
    if (switches_) driver().set(callers_);
  }

 private:
  struct Driver {
    int (*get)(void** context);
    int (*set)(void* context);
  };

  static const Driver& driver() {
    static const Driver kDriver = [] {
      void *get = nullptr, *set = nullptr;
      check(find_driver_function("cuCtxGetCurrent", &get), "reach the driver");
      check(find_driver_function("cuCtxSetCurrent", &set), "reach the driver");
      if (get == nullptr || set == nullptr) throw DeviceError("the NVIDIA driver is too old for this build");
      return Driver{reinterpret_cast<int (*)(void**)>(get), reinterpret_cast<int (*)(void*)>(set)};
    }();
    return kDriver;
  }

  Staging* outer_staging_ = Staging::current;
  void* callers_ = nullptr;
  bool switches_ = false;
};

/// The first member of an object that lives on one GPU. That GPU is current while the other members are made, up to
/// end_construction(), and from begin_destruction() on while they are destroyed. Each method starts with use().
class Residence {
 public:
  explicit Residence(int gpu) : gpu_(gpu) { held_.emplace(gpu_, context_, staging_); }

  [[nodiscard]] int gpu() const { return gpu_; }
  [[nodiscard]] UseGpu use() const { return {gpu_, context_, staging_}; }
  void release_staging() { staging_.release(); }
  void end_construction() { held_.reset(); }
  /// Returns whether the GPU can still be reached.
  bool begin_destruction() noexcept {
    try {
      held_.emplace(gpu_, context_, staging_);
      return true;
    } catch (const DeviceError&) {
      return false;
    }
  }

 private:
  int gpu_;
  mutable void* context_ = nullptr;  // only the constructor sets it
  std::optional<UseGpu> held_;
  mutable Staging staging_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
