// A binding as it is played: in a file, in the player, on a GPU and in the shaders. docs/files.md explains it.
#pragma once

#include <cstddef>
#include <cstdint>

#include "common/triple.hpp"

namespace vbc::kernels {

constexpr uint32_t kTilesMagic = 0x50434256;  // "VBCP"
constexpr uint32_t kTilesVersion = 2;

/// A tile is this many neighbouring points, which share one list of cage vertices.
constexpr int kTileLanes = 16;
/// The tiles' numbers are addressed in units of one column of 16-bit weights.
constexpr size_t kTileUnit = 32;
constexpr float kWeightStep = 0x1p-16F;
constexpr uint16_t kNoTarget = 0xffff;

struct TilesHeader {
  uint32_t magic, version;
  uint32_t has_gradients, is_compact;
  uint32_t columns;     // of the bound points
  uint32_t cage_count;  // K. The column K is a vertex that never moves, which holds the points of a local edit.
  uint32_t vertex_count, window;
  uint32_t unit_count, tile_count, visit_count, column_count;
  uint32_t axes[4];            // for a flat cage, the two axes of its plane and the third
  double origin[3];            // which the points at rest are measured from
  double size;                 // of the cage
  uint32_t shader_offsets[8];  // zero, except in a shader's buffer
};
static_assert(sizeof(TilesHeader) == 128);

/// Its numbers are the points' x, y and z at rest; each column's weights; and for gradients, the lanes' scales if it is
/// compact, and each column's derivatives along x, y and z. A compact tile lists its gradients' columns anew.
struct TileRecord {
  uint32_t first_unit, first_column;
  uint16_t weight_count, gradient_count;

  static constexpr uint16_t kNarrow = 0x8000;  // in weight_count: the weights have 16 bits

  [[nodiscard]] VBC_SHARED bool is_narrow() const { return (weight_count & kNarrow) != 0; }
  [[nodiscard]] VBC_SHARED uint32_t weights() const { return weight_count & (kNarrow - 1U); }
  [[nodiscard]] VBC_SHARED size_t weights_unit() const { return size_t{first_unit} + 6; }
  [[nodiscard]] VBC_SHARED size_t gradients_unit() const {
    return weights_unit() + size_t{weights()} * (is_narrow() ? 1 : 2);
  }
  [[nodiscard]] VBC_SHARED size_t gradient_columns(bool is_compact) const {
    return size_t{first_column} + (is_compact ? weights() : 0);
  }
  [[nodiscard]] VBC_SHARED size_t end_unit(const TilesHeader& header) const {
    if (header.has_gradients == 0) return gradients_unit();
    return gradients_unit() + (header.is_compact != 0 ? 2 + size_t{3} * gradient_count : size_t{6} * gradient_count);
  }
};

/// Sends a tile's points to vertices of one window, counted from its start. Copies of a point take further visits.
struct Visit {
  uint32_t tile;
  uint16_t targets[kTileLanes];
};

/// Where the parts are, in bytes from the header's start. The tiles' numbers come first.
struct TileSections {
  uint64_t window_count, cage, tiles, window_starts, visits, columns, end;

  static constexpr uint64_t kUnits = sizeof(TilesHeader);

  VBC_SHARED explicit TileSections(const TilesHeader& header)
      : window_count((uint64_t{header.vertex_count} + header.window - 1) / header.window),
        cage(kUnits + uint64_t{kTileUnit} * header.unit_count),
        tiles(cage + uint64_t{3} * sizeof(double) * header.cage_count),
        window_starts(tiles + uint64_t{sizeof(TileRecord)} * header.tile_count),
        visits(window_starts + sizeof(uint32_t) * (window_count + 1)),
        columns(visits + uint64_t{sizeof(Visit)} * header.visit_count),
        end((columns + uint64_t{sizeof(uint16_t)} * header.column_count + 7) / 8 * 8) {}
};

/// A direction that a pose shrinks below the root of this stays as it was.
constexpr float kLeastSquaredLength = 1e-30F;

}  // namespace vbc::kernels
