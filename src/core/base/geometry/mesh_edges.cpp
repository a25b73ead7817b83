#include "base/geometry/mesh_edges.hpp"

#include <algorithm>
#include <numeric>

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

std::vector<int> connected_pieces(size_t vertex_count, std::span<const Facet> facets) {
  std::vector<int> firsts(vertex_count);
  std::iota(firsts.begin(), firsts.end(), 0);
  const auto first_of = [&](int vertex) {
    while (firsts[vertex] != vertex) vertex = firsts[vertex] = firsts[firsts[vertex]];
    return vertex;
  };
  for (const Facet& facet : facets) {
    for (const int corner : facet) {
      const int one = first_of(corner), other = first_of(facet[0]);
      firsts[std::max(one, other)] = std::min(one, other);
    }
  }
  for (int& first : firsts) first = firsts[first];
  return firsts;
}

std::vector<int> first_at_each_place(const std::vector<Vec3>& vertices) {
  std::vector<int> order(vertices.size()), firsts(vertices.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {},
                    [&](int at) { return std::tuple(vertices[at].x(), vertices[at].y(), vertices[at].z(), at); });
  for (int first = -1; const int vertex : order) {
    if (first < 0 || vertices[first] != vertices[vertex]) first = vertex;
    firsts[vertex] = first;
  }
  return firsts;
}

}  // namespace vbc
