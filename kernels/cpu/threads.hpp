// Threads, through OpenMP.
#pragma once

#include <omp.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <utility>
#include <vector>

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

/// Calls work(thread) for each of that many threads, and always on the same one. It must not throw.
template <class Work>
void on_each_thread(int threads, const Work& work) {
  if (threads == 1) return work(0);  // OpenMP would allocate a team of one each time
#pragma omp parallel for schedule(static, 1) num_threads(threads)
  for (int thread = 0; thread < threads; ++thread) work(thread);
}

/// Calls work(first, last) for each run of `grain` indices below `count`.
template <class Work>
void parallel_runs(size_t count, size_t grain, int threads, const Work& work) {
  parallel_for((count + grain - 1) / grain, threads,
               [&](size_t run) { work(run * grain, std::min((run + 1) * grain, count)); });
}

/// Calls work(first, last, rows) for each such run, and joins the runs' rows in order.
template <class Rows, class Work>
Rows rows_in_parallel(size_t count, size_t grain, int threads, const Work& work) {
  std::vector<Rows> parts((count + grain - 1) / grain);
  parallel_runs(count, grain, threads, [&](size_t first, size_t last) {
    Rows own;  // not the part itself, whose neighbours share its cache line
    work(first, last, own);
    parts[first / grain] = std::move(own);
  });
  size_t entries = 0;
  for (const Rows& part : parts) entries += part.entry_count();
  Rows joined;
  joined.reserve(entries);
  for (Rows& part : parts) joined.append(std::exchange(part, {}));
  return joined;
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
