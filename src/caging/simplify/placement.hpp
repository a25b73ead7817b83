// Where an edit's apex goes. The energy is the cage's volume plus a little for long edges. A step down its gradient is
// projected onto half-spaces, and each check that the result fails adds more of them.
#pragma once

#include "simplify/obstacles.hpp"
#include "simplify/rings.hpp"
#include "simplify/webs.hpp"

namespace vbc::caging {

struct Rules {
  double clearance;
  double gap;              // between faces of the cage that do not touch
  double stiffness = 0;    // the long edges' factor in the energy
  double step = 0;         // as a share of the fan's mean edge
  double least_angle = 0;  // in radians
  double slack = 0;        // how much more than the clearance the first try aims for, as a share of the mean edge
  const Rings* rings = nullptr;
  const Webs* webs = nullptr;  // if they are to count
};

struct Placement {
  Vec3 apex;
  double cost;  // the change of the energy
};

/// The change of the energy on the positive side of the mirror planes.
double cost_of(const Surface& surface, const Edit& edit, const Vec3& apex, const Rules& rules);

/// A place for the apex at which the cage keeps all its promises, if one is found that costs less than `budget`.
std::optional<Placement> place(const Surface& surface, const Obstacles& obstacles, const Edit& edit, const Rules& rules,
                               double budget = std::numeric_limits<double>::infinity());

}  // namespace vbc::caging
