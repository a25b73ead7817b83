// Local edits: the cage's hold on a point fades with its distance outside.
#pragma once

#include "weights/field/field.hpp"

namespace vbc {

/// How far each point follows the cage: 1 inside, and 0 from `falloff` outside on. Lengths are in the unit box.
struct Following {
  std::vector<double> shares;
  std::vector<Vec3> slopes;  // the shares' gradients
  std::vector<OutsidePoint> outside;
};

Following fade_outside(const Domain& domain, std::span<const Vec3> points, double falloff, int threads);

}  // namespace vbc
