// Builds BallMixes one point after another.
#pragma once

#include <map>

#include "weights/boundary/row_sum.hpp"
#include "weights/field/pointwise/ball_mixes.hpp"

namespace vbc {

struct BallRows {
  BallRows(const Domain& domain, double share_of_distance)
      : radius_share(share_of_distance), fixed(domain.vertex_count()) {}

  /// Returns the new ball's number. `distance` is its centre's from the boundary.
  int32_t add_ball(const Vec3& centre, double distance) {
    result.balls.push_back({to_float(centre), static_cast<float>(radius_share * distance)});
    return static_cast<int32_t>(result.balls.size() - 1);
  }

  void end_point() {
    for (const auto& [ball, share] : shares) result.mixes.add({ball, static_cast<float>(share)});
    shares.clear();
    result.mixes.end_row();
    fixed.finish(result.fixed);
  }

  double radius_share;
  BallMixes result;
  RowSum fixed;                      // the current point's weights that do not depend on the network
  std::map<int32_t, double> shares;  // the current point's share of each ball
};

}  // namespace vbc
