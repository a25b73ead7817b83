#include "base/geometry/mesh_edges.hpp"

#include <algorithm>

namespace vbc {

std::vector<std::pair<int, int>> unique_edges(const Faces& triangles) {
  std::vector<std::pair<int, int>> edges;
  for (const auto& triangle : triangles.rowwise()) {
    for (int k = 0; k < 3; ++k) {
      const int start = triangle[k], end = triangle[(k + 1) % 3];
      if (start != end) edges.emplace_back(std::minmax(start, end));
    }
  }
  std::ranges::sort(edges);
  edges.erase(std::unique(edges.begin(), edges.end()), edges.end());
  return edges;
}

std::vector<std::pair<int, int>> sorted_spokes(const Faces& triangles) {
  std::vector<std::pair<int, int>> spokes;
  for (const auto& [start, end] : unique_edges(triangles)) spokes.insert(spokes.end(), {{start, end}, {end, start}});
  std::ranges::sort(spokes);
  return spokes;
}

}  // namespace vbc
