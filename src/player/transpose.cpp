// From forces on the mesh to forces on the cage.
#include "arrays.hpp"

namespace vbc::player {
namespace {

using LaneForces = float[3][kTileLanes];

void add_tile(const TileView& view, const TileRecord& tile, const LaneForces& forces, const Array& sums) {
  const CageAxes axes(view.header, sums.columns);
  for (size_t entry = 0; entry < tile.weights(); ++entry) {
    const uint32_t vertex = read<uint16_t>(view.columns(tile.first_column), entry);
    if (vertex == view.header.cage_count) continue;
    float weights[kTileLanes];
    for (size_t lane = 0; lane < kTileLanes; ++lane) weights[lane] = view.weight(tile, entry, lane);
    for (int axis = 0; axis < 3; ++axis) {
      if (axes.of[axis] < 0) continue;
      float parts[4] = {};  // side by side in one vector
      for (size_t lane = 0; lane < kTileLanes; ++lane) parts[lane % 4] += weights[lane] * forces[axis][lane];
      sums.set(vertex, axes.of[axis],
               sums.get(vertex, axes.of[axis]) + ((parts[0] + parts[1]) + (parts[2] + parts[3])));
    }
  }
}

void transpose(const TileView& view, size_t first, size_t count, const Array& forces, const Array& sums) {
  const size_t size = view.header.window;
  for (size_t window = first / size; window * size < first + count; ++window) {
    for (size_t index = view.first_visit(window); index < view.first_visit(window + 1); ++index) {
      const Visit visit = view.visit(index);
      LaneForces lanes = {};
      bool has_any = false;
      for (size_t lane = 0; lane < kTileLanes; ++lane) {
        const size_t vertex = window * size + visit.targets[lane];
        if (visit.targets[lane] == kNoTarget || vertex - first >= count) continue;
        for (int axis = 0; axis < forces.columns; ++axis)
          lanes[axis][lane] = static_cast<float>(forces.get(vertex, axis));
        has_any = true;
      }
      if (has_any) add_tile(view, view.tile(visit.tile), lanes, sums);
    }
  }
}

}  // namespace
}  // namespace vbc::player

vbc_play_status vbc_play_transpose(const vbc_playable* binding, size_t first, size_t count,
                                   const vbc_play_input* forces, const vbc_play_output* cage_forces) {
  if (binding == nullptr || binding->data == nullptr || forces == nullptr || cage_forces == nullptr ||
      first > binding->vertex_count || count > binding->vertex_count - first)
    return VBC_PLAY_BAD_JOB;
  if (count == 0) return VBC_PLAY_OK;
  const vbc::player::Array given(*forces, binding->columns), sums(*cage_forces, binding->columns);
  if (!given.has(binding->columns, binding->columns) || !sums.has(2, 3)) return VBC_PLAY_BAD_JOB;
  vbc::player::transpose(vbc::player::TileView(binding->data), first, count, given, sums);
  return VBC_PLAY_OK;
}
