#pragma once

#include <span>
#include <vector>

#include "base/geometry/geometry.hpp"

namespace vbc {

using Polygons = std::vector<std::vector<int>>;

/// Keeps the first of the polygons that have the same corners, and drops single points. Returns how many repeated.
size_t drop_repeats(Polygons& polygons);

/// The loose edges, and the edges that only one face has.
std::vector<Facet> outline_of(const Polygons& polygons);

/// Appends a polygon's triangles: the fan from its first corner, unless that would fold over a concave part.
/// A quad that is not planar is always fanned.
void triangulate_polygon(std::span<const Vec3> vertices, std::span<const int> polygon, std::vector<Facet>& triangles);

}  // namespace vbc
