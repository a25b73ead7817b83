#pragma once

#include "base/geometry/geometry.hpp"
#include "vbc/types.hpp"

namespace vbc {

/// Each edge of the triangles once, lower vertex first.
std::vector<std::pair<int, int>> unique_edges(const Faces& triangles);

/// Each of those in both directions, sorted.
std::vector<std::pair<int, int>> sorted_spokes(const Faces& triangles);

/// For each vertex, the first one that the facets connect it to.
std::vector<int> connected_pieces(size_t vertex_count, std::span<const Facet> facets);

/// For each vertex, the first one at the very same place.
std::vector<int> first_at_each_place(const std::vector<Vec3>& vertices);

}  // namespace vbc
