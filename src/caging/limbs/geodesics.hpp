// Distances along a mesh's own surface. They tell two limbs that are near each other from one limb.
#pragma once

#include "shape/neighbours.hpp"
#include "shape/shape.hpp"

namespace vbc::caging {

/// The mesh is thinned out to some thousands of spots. Each knows how far it is from a few dozen landmarks, and the way
/// between two spots is at least the largest difference of those distances. Between limbs that bound is close, since
/// the landmarks are at their tips.
class Geodesics {
 public:
  static constexpr int kLandmarks = 64;
  /// The spots are about this far apart, where the mesh is finer.
  static constexpr double kSpotSize = 1.0 / 140;

  explicit Geodesics(const Shape& shape);

  [[nodiscard]] const std::vector<Vec3>& spots() const { return spots_; }
  [[nodiscard]] int spot_near(const Vec3& point) const { return finder_->nearest(point); }
  [[nodiscard]] int spot_of(int vertex) const { return spot_of_[vertex]; }
  [[nodiscard]] const std::vector<int>& linked_to(int spot) const { return links_[spot]; }
  /// The first landmarks are the furthest from each other. A spot that no way leads to has 0.
  [[nodiscard]] double from_landmark(int spot, int landmark) const { return distances_(landmark, spot); }

  /// The way along the mesh, less twice the straight way. It is 0 between parts that nothing joins.
  [[nodiscard]] double detour(int one, int other) const {
    if (parts_[one] != parts_[other]) return 0;
    return (distances_.col(one) - distances_.col(other)).cwiseAbs().maxCoeff() -
           2 * (spots_[one] - spots_[other]).norm();
  }

 private:
  void gather_spots(const Shape& shape);
  void place_landmarks();

  std::vector<Vec3> spots_;
  std::vector<int> spot_of_, parts_;
  std::vector<std::vector<int>> links_;
  Eigen::Matrix<float, kLandmarks, Eigen::Dynamic> distances_;
  std::optional<Neighbours> finder_;
};

/// For each of the shape's vertices, the share of the clearance that leaves room between it and a limb that faces it.
std::vector<double> clearance_shares(const Shape& shape, const Geodesics& geodesics, double clearance, int threads);

}  // namespace vbc::caging
