#include "animate/inbetween.hpp"
#include "vbc/animate.hpp"
#include "vbc/watch.hpp"

namespace vbc {

Inbetweens::Inbetweens(const Cage& cage, const std::vector<Points>& keys) {
  if (keys.size() < 2) fail("in-betweening needs two keys or more");
  for (const Points& key : keys) check_pose(cage.data(), key);
  const Phase phase("preparing the keys");
  solver_ = std::make_shared<const animate::Inbetweener>(cage, keys);
}

Points Inbetweens::at(double time) const {
  if (!std::isfinite(time)) fail("the time cannot be ", time);
  return solver_->at(time);
}

}  // namespace vbc
