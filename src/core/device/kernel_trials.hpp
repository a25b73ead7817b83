// A tiny problem that needs every kernel, and what a back end makes of it. The problem needs a whole model, so
// src/core/device/trials defines it.
#pragma once

#include <functional>

#include "cuda/cuda_backend.hpp"
#include "vbc/types.hpp"

namespace vbc {

/// A device to try: a GPU, or else one of the CPU's instruction sets.
struct TrialDevice {
  std::shared_ptr<const kernels::Backend> backend;
  const kernels::Mixer* mixer = nullptr;  // only the CPU has these two
  int lanes = 0;
  int gpu = -1;

  [[nodiscard]] Compute compute() const { return {gpu < 0 ? Device::cpu : Device::cuda, 1, nullptr, gpu}; }
};

struct KernelTrial {
  const char* kernels;
  double tolerance;
  std::function<std::vector<float>(const TrialDevice&)> run;
  bool on_gpu = true, on_cpu = true;  // which devices have these kernels
};

/// Each trial adds few kernels to those before it, so the first failure points at the cause.
std::vector<KernelTrial> kernel_trials();

}  // namespace vbc
