// Multiresolution hash encoding (Müller, Evans, Schied and Keller, 2022) with smoothstep interpolation.
#pragma once

#include "common/layout.hpp"

namespace vbc::kernels {

struct GridAxis {
  uint32_t cell;
  float blend;  // towards the cell's upper side
};

VBC_SHARED GridAxis grid_axis(float coordinate, int32_t resolution) {
  const float scaled = lesser(greater(coordinate, 0.0F), 1.0F) * static_cast<float>(resolution);
  const int32_t cell = lesser(static_cast<int32_t>(scaled), resolution - 1);
  const float t = scaled - static_cast<float>(cell);
  return {static_cast<uint32_t>(cell), t * t * (3 - 2 * t)};
}

struct GridCorner {
  uint32_t entry;
  float weight;
};

/// Bit a of `corner` picks the upper side along axis a. In 2D pass z = {0, 0} and corners 0 to 3.
VBC_SHARED GridCorner grid_corner(GridLevel level, GridAxis x, GridAxis y, GridAxis z, uint32_t corner) {
  const uint32_t i = x.cell + (corner & 1), j = y.cell + (corner >> 1 & 1), k = z.cell + (corner >> 2);
  const auto across = static_cast<uint32_t>(level.resolution + 1);
  const uint32_t entry =
      level.hash_mask != 0 ? (i ^ j * 2654435761U ^ k * 805459861U) & level.hash_mask : i + across * (j + across * k);
  const float weight = ((corner & 1) != 0 ? x.blend : 1 - x.blend) * ((corner & 2) != 0 ? y.blend : 1 - y.blend) *
                       ((corner & 4) != 0 ? z.blend : 1 - z.blend);
  return {level.first_entry + entry, weight};
}

}  // namespace vbc::kernels
