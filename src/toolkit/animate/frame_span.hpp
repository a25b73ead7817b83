// The few motions of a cage that span all the frames of an animation. A mesh is linear in its cage, so they span the
// mesh's frames too.
#pragma once

#include <functional>
#include <set>

#include "vbc/types.hpp"

namespace vbc::animate {

struct FrameSpan {
  /// Adds motions until no cage vertex is missed by more than `tolerance`, or there are `most`. The next one is always
  /// the frame that the others miss the most.
  FrameSpan(const std::function<Points(int frame)>& cage_at, int frames, double tolerance, Eigen::Index most);

  /// The first cage, moved by a column like those of `motions`.
  [[nodiscard]] Points moved(const Eigen::VectorXd& motion) const {
    return first + motion.reshaped<Eigen::RowMajor>(first.rows(), first.cols());
  }

  Points first;
  Eigen::MatrixXd motions;  // a column each, perpendicular to the others
  Eigen::MatrixXd shares;   // from -1 to 1, with a column for each frame
  Eigen::MatrixXd misses;   // what is left of each frame's motion from the first
  std::set<Eigen::Index> chosen;
};

}  // namespace vbc::animate
