// Multiresolution hash encoding (Müller, Evans, Schied and Keller, 2022) with smoothstep interpolation,
// or with quadratic B-splines, whose slope does not ripple with the cells.
#pragma once

#include "common/layout.hpp"

namespace vbc::kernels {

struct GridAxis {
  uint32_t cell;
  float first, second, third;  // the weights of its corner, and of the next ones

  [[nodiscard]] VBC_SHARED float weight(uint32_t tap) const { return tap == 0 ? first : tap == 1 ? second : third; }
};

template <uint32_t kTaps>
VBC_SHARED GridAxis grid_axis(float coordinate, int32_t resolution) {
  const float scaled = lesser(greater(coordinate, 0.0F), 1.0F) * static_cast<float>(resolution);
  const int32_t cell = lesser(static_cast<int32_t>(scaled), resolution - 1);
  const float t = scaled - static_cast<float>(cell), blend = t * t * (3 - 2 * t);
  if (kTaps == 2) return {static_cast<uint32_t>(cell), 1 - blend, blend, 0};
  return {static_cast<uint32_t>(cell), 0.5F * (1 - t) * (1 - t), 0.5F + t * (1 - t), 0.5F * t * t};
}

struct GridCorner {
  uint32_t entry;
  float weight;
};

/// The digits of `corner`, in base kTaps, are its steps along the axes. In 2D pass z = {0, 1, 0, 0}.
template <uint32_t kTaps>
VBC_SHARED GridCorner grid_corner(GridLevel level, GridAxis x, GridAxis y, GridAxis z, uint32_t corner) {
  const uint32_t a = corner % kTaps, b = corner / kTaps % kTaps, c = corner / (kTaps * kTaps);
  const uint32_t i = x.cell + a, j = y.cell + b, k = z.cell + c, across = level.resolution + kTaps - 1;
  const uint32_t entry =
      level.hash_mask != 0 ? (i ^ j * 2654435761U ^ k * 805459861U) & level.hash_mask : i + across * (j + across * k);
  return {level.first_entry + entry, x.weight(a) * y.weight(b) * z.weight(c)};
}

}  // namespace vbc::kernels
