// Measures vbc on this machine. It is part of vbc::toolkit.
#pragma once

#include <string>
#include <vector>

#include "vbc/cage.hpp"
#include "vbc/self_check.hpp"
#include "vbc/watch.hpp"

namespace vbc {

struct BenchSubject {
  Cage cage;
  Points mesh, pose;  ///< If they have no rows, the cage gets points inside it, and a wave.
};

/// A lumpy ring of 25,000 vertices, in a cage of 120.
VBC_API BenchSubject built_in_subject();

struct KernelSpeed {
  std::string kernel;
  double items, seconds;
  double operations, bytes;  ///< The least that an item needs, by the formulas of docs/cuda.md.
  double share_of_limit;     ///< The time for those operations or bytes, whichever is longer, over the time taken.
};

struct BenchReport {
  std::string processor;
  std::vector<KernelCheck> checks;  ///< Of a GPU against the CPU. If one fails, nothing is timed.
  /// The device's measured limits; on the CPU, one core's.
  double operations_a_second = 0, cached_bytes_a_second = 0, bytes_a_second = 0;
  size_t point_count = 0;
  double job_seconds = 0;  ///< From the cage to the posed mesh, with the default preset.
  std::vector<StageTime> stages;
  std::vector<KernelSpeed> kernels;  ///< On the CPU, on one thread.
};

/// Only Device::cuda measures a GPU.
VBC_API BenchReport run_bench(const BenchSubject& subject, Compute compute);

}  // namespace vbc
