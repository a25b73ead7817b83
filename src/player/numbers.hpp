// Checks numbers from anyone.
#pragma once

#include "tile_view.hpp"

namespace vbc::player {

/// Products and sums of such numbers stay finite.
constexpr double kLargest = 0x1p100;

inline bool is_moderate(double value) { return value > -kLargest && value < kLargest; }

/// By their bits, since comparing a NaN may trap.
inline bool are_moderate_floats(const char* values, size_t count) {
  constexpr uint32_t kExponent = 0x7f800000, kLargestExponent = uint32_t{127 + 100} << 23;
  uint32_t excess = 0;
  for (size_t at = 0; at < count; ++at) excess |= kLargestExponent - (read<uint32_t>(values, at) & kExponent);
  return excess >> 31 == 0;
}

inline bool are_moderate_doubles(const char* values, size_t count) {
  for (size_t at = 0; at < count; ++at) {
    if ((read<uint64_t>(values, at) >> 52 & 0x7ff) == 0x7ff || !is_moderate(read<double>(values, at))) return false;
  }
  return true;
}

}  // namespace vbc::player
