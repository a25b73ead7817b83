#pragma once

#include <span>
#include <vector>

#include "cage/geometry.hpp"

namespace vbc {

/// Appends a polygon's triangles: the fan from its first corner, unless that would fold over a concave part.
/// A quad that is not planar is always fanned.
void triangulate_polygon(std::span<const Vec3> vertices, std::span<const int> polygon, std::vector<Facet>& triangles);

}  // namespace vbc
