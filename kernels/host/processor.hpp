// Which vector instructions this processor and its operating system allow.
#pragma once

#include "common/compiler.hpp"

#if defined(VBC_X86) && defined(_MSC_VER)
#include <intrin.h>
#elif defined(VBC_X86)
#include <cpuid.h>
#endif

namespace vbc::kernels {

/// In floats: 16 with AVX-512, 8 with AVX2 and FMA, else 4. It is slow in a virtual machine, so keep the answer.
inline int widest_lanes() {
#if defined(VBC_X86)
  constexpr uint32_t kHasXcr0 = 1U << 27;
  uint64_t saved_registers = 0;  // those that the operating system keeps when it switches threads
#if defined(_MSC_VER)
  int first[4] = {}, seventh[4] = {};
  __cpuidex(first, 1, 0);
  __cpuidex(seventh, 7, 0);
  if ((first[2] & kHasXcr0) != 0) saved_registers = _xgetbv(0);
#else
  unsigned first[4] = {}, seventh[4] = {}, low = 0, high = 0;
  __get_cpuid_count(1, 0, &first[0], &first[1], &first[2], &first[3]);
  __get_cpuid_count(7, 0, &seventh[0], &seventh[1], &seventh[2], &seventh[3]);
  if ((first[2] & kHasXcr0) != 0) asm volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  saved_registers = low;
#endif
  const auto has_all = [&](uint32_t basic, uint32_t extended, uint64_t registers) {
    return (first[2] & basic) == basic && (seventh[1] & extended) == extended &&
           (saved_registers & registers) == registers;
  };
  if (!has_all(1U << 12 | 1U << 28, 1U << 5 | 1U << 8, 0x6)) return 4;
  return has_all(0, 1U << 16 | 1U << 17 | 1U << 30 | 1U << 31, 0xe6) ? 16 : 8;
#else
  return 4;
#endif
}

}  // namespace vbc::kernels
