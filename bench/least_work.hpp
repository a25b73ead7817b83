// The least arithmetic and traffic that each kernel needs for a step. Searching, and lanes that hold no point, count
// against the kernel.
#pragma once

#include "cpu/passes/tile_passes.hpp"

namespace vbc::bench {

/// What a step's samples met.
struct StepCounts {
  double points = 0, tiles = 0;
  double point_hits = 0;      // simplices around each point
  double group_hits = 0;      // around each group
  double group_vertices = 0;  // their corners
  double updated_parameters = 0;
};

struct Work {
  double flops, bytes;
};

inline Work least_work(kernels::cpu::Stage stage, const kernels::Layout& layout, const StepCounts& counts) {
  using enum kernels::cpu::Stage;
  const double width = layout.width, corners = layout.dimension + 1;
  const double features = counts.points * (layout.level_count << layout.dimension) * layout.features;
  const double weights = width * (layout.layers[0].inputs + (layout.layer_count - 1) * width);
  switch (stage) {
    case sample:
      return {20 * counts.points, 16 * counts.points};
    case encode:
      return {2 * features, 4 * features};
    case mlp:
      return {2 * weights * counts.points, 4 * weights * counts.tiles};
    case lookup:
      return {(2 * corners - 1) * corners * counts.point_hits, 4 * corners * (corners + 1) * counts.group_hits};
    case blend:
      return {(2 * width + 2 * corners + 15) * counts.point_hits, 4 * (width + corners + 2) * counts.group_hits};
    case loss:
      return {40 * counts.group_vertices, 64 * counts.group_vertices};
    case blend_backward:
      return {(4 * width + 2 * corners + 3) * counts.point_hits, 12 * width * counts.group_hits};
    case mlp_backward:
      return {4 * weights * counts.points, 12 * weights * counts.tiles};
    case encode_backward:
      return {2 * features, 8 * features};
    default:
      return {12 * counts.updated_parameters, 32 * counts.updated_parameters};
  }
}

}  // namespace vbc::bench
