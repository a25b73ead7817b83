#pragma once

#include "base/geometry/geometry.hpp"
#include "vbc/types.hpp"

namespace vbc {

/// Each edge of the triangles once, lower vertex first.
std::vector<std::pair<int, int>> unique_edges(const Faces& triangles);

}  // namespace vbc
