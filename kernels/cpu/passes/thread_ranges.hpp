// Divides a batch among threads. Each takes one range of the pool, and so one region of the cage, whose parameters
// then stay in its core's cache. The ranges depend on the model alone, not on timing.
#pragma once

#include "cpu/passes/tile_passes.hpp"

namespace vbc::kernels::cpu {

/// Where each thread's range starts, as a share of the pool, and then 1. They take about equally long.
std::vector<double> even_thread_ranges(const KernelSet& kernels, const FieldView& field, std::span<const Ball> pool,
                                       int threads);

}  // namespace vbc::kernels::cpu
