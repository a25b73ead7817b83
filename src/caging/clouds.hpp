// Point clouds: how far apart their points are.
#pragma once

#include "caging/shape.hpp"

namespace vbc::caging {

/// The radius of balls around the points that leave few gaps between them.
double covering_radius(const std::vector<Vec3>& points, int threads);

}  // namespace vbc::caging
