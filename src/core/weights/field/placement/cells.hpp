// An octree (in 2D a quadtree) over the inside of the cage, which is fine near short edges and coarse deep inside.
#pragma once

#include "weights/cage/symmetry.hpp"

namespace vbc {

/// The name of the stage, on either device.
constexpr const char* kPlacingNodes = "placing nodes";

struct Cell {
  Vec3 centre;
  double size;
  double depth;  // of the centre; negative if it is outside the cage
};

/// A length for each vertex that says how fine the cage is there: its edges' length, or less where the cage is thin.
std::vector<float> local_lengths(const Domain& domain, const std::vector<Mirror>& mirrors);

/// The cells that meet the inside and lie below each mirror plane, in Morton order. Near a vertex a cell's size is
/// about that vertex's spacing, and far from the boundary about `growth` times the distance.
std::vector<Cell> cover_with_cells(const Domain& domain, const kernels::Surveyor& surveyor,
                                   const std::vector<float>& spacings, double growth,
                                   const std::vector<Mirror>& mirrors);

/// The geometric mean.
double typical_spacing(const std::vector<float>& spacings);

}  // namespace vbc
