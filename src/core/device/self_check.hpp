#pragma once

#include "vbc/self_check.hpp"

namespace vbc {

/// Runs every CUDA kernel on a tiny problem against the CPU. It never throws for the GPU's sake.
std::vector<KernelCheck> check_gpu(int gpu, bool stops_at_failure);

}  // namespace vbc
