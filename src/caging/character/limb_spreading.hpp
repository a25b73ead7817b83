// Turns a character's limbs away from whatever they touch.
#pragma once

#include "pose/bones/skeleton.hpp"
#include "vbc/types.hpp"

namespace vbc::caging {

/// A mesh and its joints, scaled to a longest side of one.
struct Figure {
  std::vector<Vec3> vertices;
  std::vector<Facet> triangles;
  rigid::Skeleton skeleton;
  Weights skin;                                // it may have no rows
  std::vector<Eigen::Quaterniond> turns = {};  // what has happened to each vertex
};

/// Returns whether any limb has moved. A figure without a skin gets a rough one.
bool spread_limbs(Figure& figure, int threads);

}  // namespace vbc::caging
