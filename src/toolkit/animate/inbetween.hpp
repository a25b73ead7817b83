#pragma once

#include "base/solvers/sparse.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::animate {

/// Cages between key poses. Straight paths would shrink a limb as it turns, so each facet's rotation and stretch are
/// interpolated, by Catmull-Rom splines, and the cage that fits those best is solved for (after Alexa, Cohen-Or and
/// Levin, 2000).
class Inbetweener {
 public:
  /// Needs two keys or more.
  Inbetweener(const Cage& cage, const std::vector<Points>& keys);

  /// K × 3. Key k is at time k.
  [[nodiscard]] Points at(double time) const;

 private:
  struct Motion {
    Eigen::Vector4d rotation;  // a quaternion, of the sign that is near the previous key's
    Eigen::Matrix3d stretch;
  };
  struct Edge {
    int start, end, facet;
    Vec3 rest;
  };

  [[nodiscard]] std::vector<Motion> motions_of(const Points& key) const;
  void align(std::vector<Motion>& motions) const;

  Cage cage_;
  Points rest_;
  std::vector<Points> keys_;
  std::vector<std::vector<Motion>> motions_;  // [key][facet]
  std::vector<Edge> edges_;
  Eigen::VectorXd anchors_;
  SparseSolver solver_{"the in-betweens"};
};

}  // namespace vbc::animate
