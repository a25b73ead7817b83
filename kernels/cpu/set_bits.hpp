// A table that the kernels of all instruction sets share.
#pragma once

#include <array>

#include "host/geometry.hpp"

namespace vbc::kernels::cpu {

/// The positions of each byte's set bits.
alignas(64) inline constexpr auto kSetBits = [] {
  std::array<std::array<int32_t, kBvhWidth>, 1 << kBvhWidth> table{};
  for (size_t bits = 0; bits < table.size(); ++bits) {
    for (int bit = 0, count = 0; bit < kBvhWidth; ++bit) {
      if ((bits >> bit & 1) != 0) table[bits][count++] = bit;
    }
  }
  return table;
}();

}  // namespace vbc::kernels::cpu
