// What a device tells of its own speed.
#pragma once

#include <string>

namespace vbc::kernels {

/// All launches of one kernel.
struct KernelTime {
  std::string kernel;
  double items = 0, seconds = 0;
};

/// The best rates that were measured, for each second. On the CPU they are one core's.
struct DeviceLimits {
  double operations = 0;    // in single precision
  double cached_bytes = 0;  // read from the second cache; a GPU has no such figure of its own
  double bytes = 0;         // read from memory
};

}  // namespace vbc::kernels
