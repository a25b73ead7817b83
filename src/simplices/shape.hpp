// Measurements of one virtual simplex. Its corners ascend, and a triangle repeats its last.
#pragma once

#include "cage/domain.hpp"

namespace vbc {

class SimplexShape {
 public:
  SimplexShape(const Domain& domain, const Simplex& simplex);

  /// λ(p) = map() · (p, 1); a triangle's fourth row is zero. Not finite if the simplex is degenerate.
  [[nodiscard]] const Eigen::Matrix4d& map() const { return map_; }
  [[nodiscard]] Eigen::Vector4d barycentric(const Vec3& point) const { return map_ * point.homogeneous(); }
  [[nodiscard]] bool contains(const Vec3& point) const { return barycentric(point).minCoeff() >= -1e-9; }
  /// False only if the box is further than `margin` from the simplex.
  [[nodiscard]] bool may_meet(const Box& box, double margin) const {
    return (barycentric(box.center()) + map_.leftCols<3>().cwiseAbs() * (box.sizes().array() / 2 + margin).matrix())
               .minCoeff() >= 0;
  }
  /// Of a corner above the opposite face.
  [[nodiscard]] double height(int corner) const { return 1 / map_.row(corner).head<3>().norm(); }
  /// The least height over the longest edge: 0 if flat, a little over 0.8 if regular.
  [[nodiscard]] double fatness() const;
  [[nodiscard]] double longest_edge() const { return longest_edge_; }
  [[nodiscard]] const Box& bounds() const { return bounds_; }

 private:
  int dimension_;
  Eigen::Matrix4d map_;
  double longest_edge_ = 0;
  Box bounds_;
};

/// Flatter simplices count as degenerate: single precision cannot tell their inside from their outside.
constexpr double kLeastFatness = 2e-6;

/// +1 if the vertex lies on the side that facet_normal points to, -1 on the other, 0 in the face's line or plane.
int side_of(const Domain& domain, const Facet& face, int vertex);

/// A facet's vertices in ascending order, and the side_of that face on which the cage's inside lies.
std::pair<Facet, int> inner_side(const Facet& facet, int dimension);

/// Whether the simplex is not degenerate, holds no other cage vertex (not even on an edge) and stays in the cage.
bool is_interior(const Domain& domain, const Simplex& simplex);

}  // namespace vbc
