#pragma once

#include <string_view>
#include <vector>

#include "vbc/types.hpp"

namespace vbc::io {

struct Landmarks {
  std::vector<int> vertices;
  Points positions;
};

/// A table whose rows are a vertex's index, from 0, and two or three coordinates.
Landmarks read_landmarks(std::string_view content, Eigen::Index vertex_count);

}  // namespace vbc::io
