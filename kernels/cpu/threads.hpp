// Threads, through OpenMP.
#pragma once

#include <omp.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>

#if defined(__SSE__)
#include <xmmintrin.h>
#endif

namespace vbc::kernels::cpu {

constexpr int kMostThreads = 1024;

/// 0 stands for all cores.
inline int thread_count(int requested) {
  return requested > 0 ? std::min(requested, kMostThreads) : omp_get_max_threads();
}

/// Calls work(i) for each i below `count`, in any order. An exception from it is thrown again on the caller's thread.
template <class Work>
void parallel_for(size_t count, int threads, const Work& work, int grain = 1) {
  if (count <= static_cast<size_t>(grain) || thread_count(threads) == 1) {
    for (size_t index = 0; index < count; ++index) work(index);
    return;
  }
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic, grain) num_threads(thread_count(threads))
  for (size_t index = 0; index < count; ++index) {
    try {
      work(index);
    } catch (...) {
#pragma omp critical(vbc_failure)
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

/// Treats denormal numbers as zero on this thread while it lives. Fading weights make many, and each is slow.
class FlushDenormals {
 public:
  FlushDenormals() : saved_(read()) { write(saved_ | kFlushBits); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;
  ~FlushDenormals() { write(saved_); }

 private:
#if defined(__SSE__)
  static constexpr uint64_t kFlushBits = 0x8040;
  static uint64_t read() { return _mm_getcsr(); }
  static void write(uint64_t control) { _mm_setcsr(static_cast<unsigned>(control)); }
#elif defined(__aarch64__)
  static constexpr uint64_t kFlushBits = 1 << 24;
  static uint64_t read() {
    uint64_t control = 0;
    asm volatile("mrs %0, fpcr" : "=r"(control));
    return control;
  }
  static void write(uint64_t control) { asm volatile("msr fpcr, %0" : : "r"(control)); }
#else
  static constexpr uint64_t kFlushBits = 0;
  static uint64_t read() { return 0; }
  static void write(uint64_t /*control*/) {}
#endif
  uint64_t saved_;
};

}  // namespace vbc::kernels::cpu
