// Finds which vertex of one boundary is which of another, from their faces. Where the faces allow several answers, it
// takes the one that moves and distorts the least.
#pragma once

#include <optional>
#include <vector>

#include "cage/geometry.hpp"

namespace vbc::io {

struct Polygons {
  std::vector<Vec3> vertices;           // centred, and scaled to a mean squared radius of one
  std::vector<std::vector<int>> faces;  // edges in 2D
};

/// For each of the rest's vertices, the pose's, or -1 if no face has it. Either may have polygons that the other has
/// cut into triangles, and both may have cut them in different ways.
std::optional<std::vector<int>> match_faces(const Polygons& rest, const Polygons& pose);

/// Whether those pairs of vertices make the faces agree in that way.
bool faces_agree(const Polygons& rest, const Polygons& pose, const std::vector<int>& pairs);

/// How far a polygon's corners are from right angles. Triangles that came from one polygon tend to make a regular one.
double irregularity(const Polygons& rest, const std::vector<int>& corners);

/// The mean squared logarithm of how much the edges stretch.
double distortion(const Polygons& rest, const Polygons& pose, const std::vector<int>& pairs);

}  // namespace vbc::io
