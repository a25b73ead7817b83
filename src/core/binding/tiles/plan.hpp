// Which points share a tile, and which vertices each tile serves.
#pragma once

#include "common/tiles.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {

struct TilePlan {
  uint32_t window;
  std::vector<uint32_t> rows;  // the point in each lane of each tile. A tile that lacks points repeats its last.
  std::vector<kernels::Visit> visits;
  std::vector<uint32_t> window_starts;  // of the visits
};

/// Equal points are stored once. Small windows let an engine split a frame into short ranges, so they are taken if that
/// is `wanted`, unless the order of the points makes them costly.
TilePlan plan_tiles(const UnitBox& box, const Points& points, bool wants_small_windows);

}  // namespace vbc
