// Reads the parts of a binding, which need not be aligned.
#pragma once

#include <cstring>
#include <initializer_list>

#include "common/tiles.hpp"
#include "vbc/player.h"

namespace vbc::player {

using kernels::kNoTarget;
using kernels::kTileLanes;
using kernels::kTileUnit;
using kernels::TileRecord;
using kernels::Visit;

template <class Value>
VBC_SHARED Value read(const char* array, size_t index = 0) {
  Value value;
  std::memcpy(&value, array + index * sizeof(Value), sizeof(Value));
  return value;
}

template <class Value>
VBC_SHARED void write(char* array, size_t index, Value value) {
  std::memcpy(array + index * sizeof(Value), &value, sizeof(Value));
}

struct TileView {
  explicit TileView(const void* data)
      : bytes(static_cast<const char*>(data)), header(read<kernels::TilesHeader>(bytes)), sections(header) {}

  [[nodiscard]] VBC_SHARED const char* at(uint64_t offset) const { return bytes + static_cast<size_t>(offset); }
  [[nodiscard]] VBC_SHARED const char* unit(size_t index) const {
    return at(kernels::TileSections::kUnits) + kTileUnit * index;
  }
  [[nodiscard]] VBC_SHARED const char* columns(size_t first) const { return at(sections.columns) + 2 * first; }
  [[nodiscard]] VBC_SHARED TileRecord tile(size_t index) const { return read<TileRecord>(at(sections.tiles), index); }
  [[nodiscard]] VBC_SHARED Visit visit(size_t index) const { return read<Visit>(at(sections.visits), index); }
  [[nodiscard]] VBC_SHARED size_t first_visit(size_t window) const {
    return read<uint32_t>(at(sections.window_starts), window);
  }
  [[nodiscard]] VBC_SHARED double cage(size_t vertex, int axis) const {
    return read<double>(at(sections.cage), 3 * vertex + axis);
  }

  [[nodiscard]] float weight(const TileRecord& tile, size_t entry, size_t lane) const {
    const char* values = unit(tile.weights_unit());
    return tile.is_narrow()
               ? kernels::kWeightStep * static_cast<float>(read<uint16_t>(values, entry * kTileLanes + lane))
               : read<float>(values, entry * kTileLanes + lane);
  }
  [[nodiscard]] float gradient(const TileRecord& tile, size_t entry, size_t axis, size_t lane) const {
    const char* values = unit(tile.gradients_unit());
    const size_t index = (3 * entry + axis) * kTileLanes + lane;
    if (header.is_compact == 0) return read<float>(values, index);
    return read<float>(values, lane) * static_cast<float>(read<int16_t>(values + 2 * kTileUnit, index));
  }

  /// Calls visit(vertex, tile, lane) for each vertex, a window at a time.
  template <class Visitor>
  void for_each_vertex(const Visitor& visitor) const {
    for (size_t window = 0; window < sections.window_count; ++window) {
      for (size_t index = first_visit(window); index < first_visit(window + 1); ++index) {
        const Visit own = visit(index);
        for (size_t lane = 0; lane < kTileLanes; ++lane) {
          if (own.targets[lane] != kNoTarget) visitor(window * header.window + own.targets[lane], own.tile, lane);
        }
      }
    }
  }

  const char* bytes;
  kernels::TilesHeader header;
  kernels::TileSections sections;
};

/// Describes bytes that are known to be right.
vbc_playable playable_of(const void* data, int lanes);

}  // namespace vbc::player
