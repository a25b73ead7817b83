// Point clouds, which must be made into something solid.
#pragma once

#include "shape/shape.hpp"

namespace vbc::caging {

/// Returns the radius of balls around the points that leave few gaps between them. A sparse cloud also gains edges
/// between neighbours, or its cage would sink in between them.
double join_points(Shape& cloud, int threads);

}  // namespace vbc::caging
