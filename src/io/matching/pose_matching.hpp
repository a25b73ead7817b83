// Poses as exporters write them: with the vertices renumbered or split, and the quads cut into triangles.
#pragma once

#include "formats/mesh_data.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::io {

struct MatchedPose {
  Points vertices;  // in the order of the cage at rest
  std::string warning;
};

/// A pose with the cage's number of vertices keeps its order, unless its faces show that another fits better.
/// Throws Error if a pose with another number cannot be matched.
MatchedPose match_pose(const CageData& cage, const MeshData& pose);

/// Whether the pose gives the cage a volume, or in its plane an area, of the other sign.
bool mirrors(const CageData& cage, const Points& pose);

}  // namespace vbc::io
