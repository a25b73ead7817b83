// Lays a mesh's weights out for the player.
#pragma once

#include <functional>

#include "binding/tiles/plan.hpp"
#include "binding/tiles/tile.hpp"
#include "binding/tiles/tile_bytes.hpp"

namespace vbc {

struct PackOptions {
  bool gradients, compact;
  int threads;
  double tolerance = 0;
  int influences = 0;
};

/// Sets the entries of a batch's tile, which has its points. Many threads call it at once.
using FillTile = std::function<void(size_t tile, Tile&)>;
/// Prepares a batch of tiles, which starts at that slot of the plan's rows and has these points.
using PrepareBatch = std::function<FillTile(size_t first_slot, std::span<const Vec3> points)>;

/// The points have `columns` coordinates, even if there are none.
std::shared_ptr<const TileBytes> pack_tiles(const CageData& cage, const Points& points, int columns,
                                            const TilePlan& plan, PackOptions options, const PrepareBatch& prepare);

/// A vertex of the cage or of a pose, with that many columns. A flat one has the axes of the cage's plane.
Vec3 in_columns(const UnitBox& box, const Points& vertices, Eigen::Index row, int columns);

}  // namespace vbc
