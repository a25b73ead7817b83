// Parallel loops, on vbc's own threads or the caller's. An exception in a task is thrown again from the loop.
#pragma once

#include <algorithm>
#include <atomic>
#include <utility>
#include <vector>

#include "vbc/threads.hpp"
#include "vbc/watch.hpp"

namespace vbc {

/// Calls task(work, index) for each index below `count`. It allocates nothing once its threads have started. This is
/// the one thing that the kernels ask of the program around them, and src/core/base/runtime answers it.
VBC_API void run_tasks(int count, void (*task)(const void* work, int index), const void* work);

/// Calls work(thread) for each of that many threads. The calls must not wait for each other.
template <class Work>
void on_each_thread(int threads, const Work& work) {
  run_tasks(
      threads, [](const void* opaque, int thread) { (*static_cast<const Work*>(opaque))(thread); }, &work);
}

/// Calls work(i) for each i below `count`, in any order. A Watcher can cancel it after each `grain` of them.
template <class Work>
void parallel_for(size_t count, int threads, const Work& work, size_t grain = 1) {
  std::atomic<size_t> next = 0;
  on_each_thread(static_cast<int>(std::min<size_t>(thread_count(threads), (count + grain - 1) / grain)), [&](int) {
    try {
      for (size_t first = next.fetch_add(grain); first < count; first = next.fetch_add(grain)) {
        check_cancelled();
        for (size_t index = first; index < std::min(first + grain, count); ++index) work(index);
      }
    } catch (...) {
      next = count;
      throw;
    }
  });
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

}  // namespace vbc
