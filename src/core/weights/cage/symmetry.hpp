// A cage's mirror planes along the axes. Each passes through the middle of the cage's box.
#pragma once

#include "weights/cage/cage_data.hpp"

namespace vbc {

struct Mirror {
  int axis;
  std::vector<int> vertices;  // the image of each of the domain's

  [[nodiscard]] Vec3 reflect(const Domain& domain, Vec3 point) const {
    point[axis] = 2 * domain.bounds().center()[axis] - point[axis];
    return point;
  }
  /// The image faces outward too.
  [[nodiscard]] Facet reflect(const Facet& facet, int dimension) const {
    return {vertices[facet[1]], vertices[facet[0]], vertices[facet[dimension == 2 ? 0 : 2]]};
  }
};

/// Whether it pairs up that many vertices, or maps them to themselves.
bool is_mirror_map(const std::vector<int>& images, int vertex_count);

/// The same for each of a facet's rotations.
Facet canonical(const Facet& facet, int dimension);

/// The cage with the same vertices, in which a bent quad and its mirror image are split along the same diagonal. That
/// is the outer one, so every point that was inside stays inside.
Cage with_symmetric_quads(const Cage& cage);

/// The planes that map the cage's vertices and its surface onto themselves, as far as six printed digits tell.
std::vector<Mirror> find_mirrors(const CageData& cage);

}  // namespace vbc
