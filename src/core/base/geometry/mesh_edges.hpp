#pragma once

#include "base/geometry/geometry.hpp"
#include "vbc/types.hpp"

namespace vbc {

/// Each edge of the triangles once, lower vertex first.
std::vector<std::pair<int, int>> unique_edges(const Faces& triangles);

/// Each of those in both directions, sorted.
std::vector<std::pair<int, int>> sorted_spokes(const Faces& triangles);

}  // namespace vbc
