// Whose threads vbc works on.
#pragma once

#include "vbc/export.h"

namespace vbc {

constexpr int kMostThreads = 1024;

/// An engine's own job system.
struct ParallelFor {
  /// Calls task(context, index) once for each index below `count`, and returns when all have finished. The tasks may
  /// run in any order and on any threads, or one after the other. They never throw, and never call `run` themselves.
  void (*run)(void* user, int count, void (*task)(void* context, int index), void* context) = nullptr;
  void* user = nullptr;
  int threads = 1;  ///< How many tasks can run at once. A `threads` of 0 elsewhere then stands for this.
};

/// From now on all of vbc's parallel work in this process goes through `run`, and vbc starts no thread. A null `run`
/// gives it back to vbc's own threads. Call this while no other call of vbc is running.
VBC_API void set_parallel_for(const ParallelFor& parallel_for);

/// The threads that a request for that many gets. For 0 these are the caller's ParallelFor's, else those that the
/// environment variable OMP_NUM_THREADS names, else one for each core.
VBC_API int thread_count(int requested = 0);

/// Ends vbc's own threads; a later call starts new ones. Call this while no other call of vbc is running. Until then, a
/// plug-in that has vbc linked in stays loaded although its host closes it.
VBC_API void shutdown();

}  // namespace vbc
