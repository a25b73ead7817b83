#pragma once

#include "weights/cage/cage_data.hpp"

namespace vbc {

/// A few mixes of many frames' coordinates, on which a sum of squared errors is nearly what it is on all frames. It
/// takes the frames as they come, so its memory does not grow with them.
class PrincipalMotions {
 public:
  /// Both are at rest, in the unit box.
  PrincipalMotions(const std::vector<Vec3>& points, const std::vector<Vec3>& cage);

  /// More columns: where the points should be, and the cages that come nearest.
  void add(const Points& targets, const Points& cages);

  struct Motions {
    Points targets, cages;
  };
  /// The largest, down to those whose root mean square over the points is `least`.
  [[nodiscard]] Motions finish(double least);

 private:
  void compress();

  Eigen::Index point_count_;
  Eigen::MatrixXd rest_;        // (x, y, z, 1) of the points, and below them of the cage
  Eigen::MatrixXd affine_fit_;  // takes a column of the points to its best affine map
  Eigen::MatrixXd targets_, cages_;
};

}  // namespace vbc
