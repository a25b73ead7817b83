// Checks the kernels on this machine.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "vbc/types.hpp"

namespace vbc {

/// Some kernels' results on a tiny problem, against those of the CPU's plainest instruction set.
struct KernelCheck {
  std::string kernels;
  double error = 0;  ///< The length of the difference, as a share of the result's.
  double tolerance = 0;
  std::string failure = {};  ///< Empty if they passed.
};

struct BackendCheck {
  std::string name;  ///< Such as "cpu:avx2" or "cuda:0".
  std::string description;
  std::optional<Compute> compute;   ///< What selects it. Only the variable VBC_SIMD selects another instruction set.
  bool usable = false;              ///< It is there, and passed all checks.
  std::vector<KernelCheck> checks;  ///< None if it is not there.
};

/// How Device::automatic chooses. A job that takes one core T seconds is estimated to take T / threads on the CPU, and
/// seconds_to_start + T / gpu_speed on a GPU.
struct DeviceEstimate {
  double seconds_to_start, gpu_speed;
  double least_core_seconds;  ///< The T from which a GPU is taken.
};

VBC_API DeviceEstimate estimate_devices(int threads);

/// Checks each instruction set that the CPU has, fastest first, and then each GPU.
VBC_API std::vector<BackendCheck> check_backends();

}  // namespace vbc
