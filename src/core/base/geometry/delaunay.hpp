#pragma once

#include <vector>

#include "base/geometry/geometry.hpp"

namespace vbc {

/// A Delaunay triangulation of some of the points, which must not all lie on a line or, in 3D, in a plane.
/// A simplex's corners ascend; a triangle repeats its last.
std::vector<Simplex> delaunay(const std::vector<Vec3>& points, const std::vector<int>& used, int dimension);

}  // namespace vbc
