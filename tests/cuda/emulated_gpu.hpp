// The emulated GPU's limits, faults and counters, for tests to set and read.
#pragma once

#include <cstddef>
#include <cstdint>

namespace vbc::emulation {

struct Gpu {
  int shared_limit = 64 * 1024;  // sm_75's, the least of those that vbc supports
  size_t largest_allocation = SIZE_MAX;
  int launches_until_fault = -1;
  uint64_t order_seed = 0;

  int allocations = 0, waits = 0, copies = 0, launches = 0, graph_launches = 0;
  size_t most_shared_bytes = 0;
  const void* last_stream = nullptr;
};

inline Gpu gpu;

/// A cudaStream_t that lasts as long as the program.
void* callers_stream();

}  // namespace vbc::emulation
