// The solid of voxels whose boundary is the first, fine cage.
#pragma once

#include "voxels/voxels.hpp"

namespace vbc::caging {

struct SolidOptions {
  double spacing;
  double clearance;
  double point_radius = 0;  // closes the gaps between the points of a cloud
  double plug_radius = 0;   // in voxels; narrower tunnels are filled, and nearer parts are joined
  Planes mirrors = 0;
  int threads = 0;
};

/// It holds all within the clearance of the shape, has no cavity in 3D, and has a manifold boundary.
Voxels make_solid(const Shape& shape, const SolidOptions& options);

/// The planes that map the solid onto itself, to a fraction of a voxel on average.
Planes find_mirror_planes(const Voxels& solid, Shape::Kind kind);

/// Points a little under the shape's surface. They keep a cage from slipping in through a hole, or between points.
std::vector<Vec3> core_points(const Voxels& solid, const SolidOptions& options);

}  // namespace vbc::caging
