// Where a cage should have a ring of vertices around a limb, so that the limb can bend there.
#pragma once

#include "limbs/geodesics.hpp"

namespace vbc::caging {

struct RingSite {
  Vec3 centre, normal;
  /// If the plane cuts more than the limb, as at a shoulder, the ring may slide along by up to this.
  Vec3 slide = Vec3::Zero();
  double widest = 1;  // the largest radius that it may have
  /// The bones that leave it on each side, if it bends there and is to get a ring on each side too.
  std::optional<std::array<Vec3, 2>> sides = {};
  bool is_joint = false;
};

/// One for each joint.
std::vector<RingSite> sites_at_joints(const Shape& shape, const Pins& skeleton);

/// Where a limb narrows or bends, and along one that is long.
std::vector<RingSite> sites_along_limbs(const Geodesics& geodesics);

}  // namespace vbc::caging
