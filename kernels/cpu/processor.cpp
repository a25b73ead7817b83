#include "cpu/processor.hpp"

#include <array>

#include "common/compiler.hpp"

#if defined(VBC_X86) && defined(_MSC_VER)
#include <intrin.h>
#elif defined(VBC_X86)
#include <cpuid.h>
#endif

namespace vbc::kernels::cpu {
namespace {

struct Features {
  uint32_t basic = 0, extended = 0;  // ECX of CPUID's leaf 1, and EBX of its leaf 7
  uint64_t saved_registers = 0;      // XCR0: those that the operating system keeps when it switches threads
};

Features read_features() {
  Features features;
#if defined(VBC_X86)
  constexpr uint32_t kHasXcr0 = 1U << 27;
#if defined(_MSC_VER)
  std::array<int, 4> first{}, seventh{};
  __cpuidex(first.data(), 1, 0);
  __cpuidex(seventh.data(), 7, 0);
  if ((first[2] & kHasXcr0) != 0) features.saved_registers = _xgetbv(0);
#else
  std::array<unsigned, 4> first{}, seventh{};
  __get_cpuid_count(1, 0, first.data(), &first[1], &first[2], &first[3]);
  __get_cpuid_count(7, 0, seventh.data(), &seventh[1], &seventh[2], &seventh[3]);
  unsigned low = 0, high = 0;
  if ((first[2] & kHasXcr0) != 0) asm volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0));
  features.saved_registers = low;
#endif
  features.basic = first[2];
  features.extended = seventh[1];
#endif
  return features;
}

bool has_all(uint32_t basic, uint32_t extended, uint64_t registers) {
  static const Features kFeatures = read_features();  // CPUID is slow in a virtual machine
  return (kFeatures.basic & basic) == basic && (kFeatures.extended & extended) == extended &&
         (kFeatures.saved_registers & registers) == registers;
}

}  // namespace

bool has_avx2() { return has_all(1U << 12 | 1U << 28, 1U << 5 | 1U << 8, 0x6); }
bool has_avx512() { return has_avx2() && has_all(0, 1U << 16 | 1U << 17 | 1U << 30 | 1U << 31, 0xe6); }

}  // namespace vbc::kernels::cpu
