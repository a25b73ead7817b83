// A group is a few neighbouring points, one in each SIMD lane.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

constexpr int kGroupSize = 8;

/// A value for each point of a group.
struct alignas(32) PerPoint {
  float at[kGroupSize];
};

/// A vector for each point of a group.
struct PerPoint3 {
  PerPoint x, y, z;

  [[nodiscard]] VBC_SHARED Float3 at(int lane) const { return {x.at[lane], y.at[lane], z.at[lane]}; }
  VBC_SHARED void set(int lane, Float3 vector) {
    x.at[lane] = vector.x;
    y.at[lane] = vector.y;
    z.at[lane] = vector.z;
  }
};

/// A loop over a group's lanes that the compiler vectorises.
#define VBC_EACH_LANE VBC_INDEPENDENT_LOOP for (int lane = 0; lane < kGroupSize; ++lane)

}  // namespace vbc::kernels
