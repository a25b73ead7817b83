// Highway includes this file again for each instruction set. Only its headers are used: the choice among the sets is
// made here, so that the core links to no further library.
#include "cpu/kernel_set.hpp"

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <numbers>
#include <numeric>
#include <stdexcept>
#include <string>
#include <utility>

#include "common/activation.hpp"
#include "common/hash_grid.hpp"
#include "cpu/set_bits.hpp"
#include "host/processor.hpp"

#ifndef HWY_TARGET_INCLUDE
#define HWY_IS_DEBUG_BUILD 0  // its assertions would need the library
#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_DISABLED_TARGETS (~(HWY_AVX3 | HWY_AVX2 | VBC_NEON_TARGET | HWY_EMU128 | HWY_SCALAR))
// From version 1.0.4 plain NEON has a name of its own.
#include <hwy/detect_compiler_arch.h>
#if __has_include(<hwy/timer.h>)
#define VBC_NEON_TARGET HWY_NEON_WITHOUT_AES
#else
#define VBC_NEON_TARGET HWY_NEON
#endif
#define HWY_TARGET_INCLUDE "cpu/kernel_set.cpp"
#endif

// clang-format off
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
#include <hwy/contrib/math/math-inl.h>
// clang-format on

HWY_BEFORE_NAMESPACE();
namespace vbc::kernels::cpu::HWY_NAMESPACE {

// clang-format off
#include "cpu/simd/lanes-inl.hpp"
#include "cpu/simd/bvh-inl.hpp"
#include "cpu/simd/lookup-inl.hpp"
#include "cpu/simd/hash_grid-inl.hpp"
#include "cpu/simd/mlp-inl.hpp"
#include "cpu/simd/head-inl.hpp"
#include "cpu/simd/blend-inl.hpp"
#include "cpu/simd/loss-inl.hpp"
#include "cpu/simd/adam-inl.hpp"
#include "cpu/simd/tilt-inl.hpp"
#include "cpu/simd/nodes-inl.hpp"
#include "cpu/simd/interpolation-inl.hpp"
#include "cpu/simd/reweighing-inl.hpp"
#include "cpu/simd/yardsticks-inl.hpp"
// clang-format on

constexpr const char* kName = HWY_TARGET == HWY_AVX3          ? "avx512"
                              : HWY_TARGET == HWY_AVX2        ? "avx2"
                              : HWY_TARGET == VBC_NEON_TARGET ? "neon"
                                                              : "portable";
constexpr KernelSet kSet{kName,
                         lookup,
                         encode,
                         mlp,
                         blend,
                         difference_loss,
                         blend_backward,
                         mlp_backward,
                         encode_backward,
                         adam,
                         blend_nodes,
                         blend_nodes_backward,
                         sweep,
                         sample_energy,
                         head,
                         head_backward,
                         reweigh,
                         {mix, combine},
                         std::max(kLanes, 4),
                         multiply_add_loop,
                         read_loop};

}  // namespace vbc::kernels::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vbc::kernels::cpu {

std::vector<const KernelSet*> supported_kernel_sets() {
  [[maybe_unused]] static const int kWidest = widest_lanes();
  std::vector<const KernelSet*> sets;
#if HWY_TARGETS & HWY_AVX3
  if (kWidest >= 16) sets.push_back(&N_AVX3::kSet);
#endif
#if HWY_TARGETS & HWY_AVX2
  if (kWidest >= 8) sets.push_back(&N_AVX2::kSet);
#endif
  // The compiler's baseline, which every processor that runs this program has.
  const KernelSet* baseline = &HWY_NAMESPACE::kSet;
  if (std::find(sets.begin(), sets.end(), baseline) == sets.end()) sets.push_back(baseline);
  return sets;
}

const KernelSet& default_kernel_set() {
  const std::vector<const KernelSet*> sets = supported_kernel_sets();
  const char* wanted = std::getenv("VBC_SIMD");
  if (wanted == nullptr || *wanted == '\0') return *sets.front();
  std::string names;
  for (const KernelSet* set : sets) {
    if (std::string(wanted) == set->name) return *set;
    names += std::string(names.empty() ? "" : ", ") + set->name;
  }
  throw std::runtime_error("VBC_SIMD is '" + std::string(wanted) + "', but this processor runs only: " + names);
}

}  // namespace vbc::kernels::cpu
#endif
