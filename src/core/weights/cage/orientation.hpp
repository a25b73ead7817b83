// Connectivity of a boundary. Two facets meet in a ridge: a vertex in 2D, an edge in 3D.
#pragma once

#include <vector>

#include "base/geometry/geometry.hpp"

namespace vbc {

/// From the first vertex to the second; in 2D both are the same.
using Ridge = std::pair<int, int>;

/// The ridges whose facets do not cancel out, as those facets run along them. A closed, oriented boundary has none.
std::vector<Ridge> open_ridges(const std::vector<Facet>& facets, int dimension);

/// Flips facets to agree with most of their connected piece, and returns each facet's piece.
std::vector<int> orient_neighbours(std::vector<Facet>& facets);

/// The facets of closed pieces, turned to face outward, or inward if they are cavities in others. Flat pieces go.
std::vector<Facet> orient_outward(const std::vector<Vec3>& vertices, std::vector<std::vector<Facet>> closed_pieces,
                                  int dimension);

/// The same for a 2D cage's edges, of which each vertex must have an even number.
std::vector<Facet> orient_loops(const std::vector<Vec3>& vertices, const std::vector<Facet>& edges);

/// Puts facets and their corners in an order that does not depend on how a file listed them.
void sort_facets(std::vector<Facet>& facets, int dimension);

inline Facet flipped(const Facet& facet, int dimension) {
  return dimension == 2 ? Facet{facet[1], facet[0], facet[0]} : Facet{facet[0], facet[2], facet[1]};
}

}  // namespace vbc
