#pragma once

#include "base/geometry/geometry.hpp"

namespace vbc::compare {

/// The integrals of Green's function over a facet, and of its normal derivative times each corner's hat function.
struct Layers {
  double single = 0;
  Vec3 double_layer;
};

Layers integrate(const Triangle& corners, int dimension, const Vec3& point);

}  // namespace vbc::compare
