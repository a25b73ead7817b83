// A closed, oriented boundary for input that has none: open surfaces, soups and point clouds. It uses only the input's
// own vertices, so all that follows can take it for an ordinary cage.
#pragma once

#include <string>
#include <vector>

#include "base/geometry/geometry.hpp"

namespace vbc {

struct Enclosure {
  std::vector<Facet> facets;
  std::vector<int> inner_vertices;  // cage vertices that are not on the boundary, but within it
  std::string warning;              // what was assumed, if anything
};

/// From a 2D cage's edges, in any direction. Loose ends are joined to the nearest other.
Enclosure enclose_outline(const std::vector<Vec3>& vertices, std::vector<Facet> edges);

/// From triangles of any orientation. The inside is where their generalised winding number exceeds a half.
Enclosure enclose_surface(const std::vector<Vec3>& vertices, std::vector<Facet> triangles);

/// From the used vertices: what lies behind their normals or, without any, their convex hull.
Enclosure enclose_cloud(const std::vector<Vec3>& vertices, const std::vector<int>& used,
                        const std::vector<Vec3>& normals, int dimension);

}  // namespace vbc
