// Which of a body's samples follow which bone. Pins at the joints alone would leave the limbs rubbery.
#pragma once

#include "pose/rigid/samples.hpp"
#include "pose/rigid/skeleton.hpp"

namespace vbc::rigid {

struct Flesh {
  Part part;        // the nearest one, or none if there are no bones
  double hold = 0;  // from 0 to 1: how firmly it follows that part
};

/// One for each sample. The flesh around the middle of a bone is held, and so is that beyond a last joint. The rest is
/// free, so that a joint can bend.
std::vector<Flesh> assign_flesh(const Domain& domain, const Samples& drawn, const Skeleton& skeleton);

}  // namespace vbc::rigid
