// Finds which vertex of one boundary is which of another, from their faces. Where the faces allow several answers, it
// takes the one that keeps the faces in their order, or else the one that moves and distorts the least.
#pragma once

#include <optional>
#include <vector>

#include "base/geometry/geometry.hpp"

namespace vbc::io {

struct Hull {
  std::vector<Vec3> vertices;           // centred, and scaled to a mean squared radius of one
  std::vector<std::vector<int>> faces;  // edges in 2D
};

struct FaceMatch {
  std::optional<std::vector<int>> pairs;  // for each of the rest's vertices, the pose's, or -1 if no face has it
  bool is_ambiguous = false;              // another match distorts as little
};

/// Either may have polygons that the other has
/// cut into triangles, and both may have cut them in different ways.
FaceMatch match_faces(const Hull& rest, const Hull& pose);

/// Whether those pairs of vertices make the faces agree in that way.
bool faces_agree(const Hull& rest, const Hull& pose, const std::vector<int>& pairs);

/// How far a polygon's corners are from right angles. Triangles that came from one polygon tend to make a regular one.
double irregularity(const Hull& rest, const std::vector<int>& corners);

/// The mean squared logarithm of how much the edges stretch.
double distortion(const Hull& rest, const Hull& pose, const std::vector<int>& pairs);

}  // namespace vbc::io
