// A counter-based generator: any thread on any device draws the same numbers for the same key.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

/// SplitMix64 (Steele, Lea and Flood, 2014), started from a hash of three counters.
class Random {
 public:
  VBC_SHARED explicit Random(uint64_t seed, uint64_t stream = 0, uint64_t index = 0)
      : state_(mix(mix(mix(seed + kIncrement) + stream) + index)) {}

  VBC_SHARED uint64_t bits() { return mix(state_ += kIncrement); }
  /// In [0, 1).
  VBC_SHARED float uniform() { return static_cast<float>(bits() >> 40) * 0x1p-24F; }
  /// In [-1, 1).
  VBC_SHARED float symmetric() { return 2 * uniform() - 1; }
  /// In [0, count).
  VBC_SHARED uint32_t below(uint32_t count) { return static_cast<uint32_t>(((bits() >> 32) * count) >> 32); }

 private:
  static constexpr uint64_t kIncrement = 0x9e3779b97f4a7c15ULL;

  VBC_SHARED static uint64_t mix(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9ULL;
    z = (z ^ (z >> 27)) * 0x94d049bb133111ebULL;
    return z ^ (z >> 31);
  }

  uint64_t state_;
};

}  // namespace vbc::kernels
