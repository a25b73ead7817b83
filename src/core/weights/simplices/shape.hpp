// Measurements of one virtual simplex. Its corners ascend, and a triangle repeats its last.
#pragma once

#include "weights/cage/domain.hpp"

namespace vbc {

class SimplexShape {
 public:
  SimplexShape(const Domain& domain, const Simplex& simplex);

  /// λ(p) = map() · (p, 1); a triangle's fourth row is zero. Not finite if the simplex is degenerate.
  [[nodiscard]] const Eigen::Matrix4d& map() const { return map_; }
  /// Of a corner above the opposite face.
  [[nodiscard]] double height(int corner) const { return 1 / map_.row(corner).head<3>().norm(); }
  [[nodiscard]] const Box& bounds() const { return bounds_; }

 private:
  Eigen::Matrix4d map_;
  Box bounds_;
};

Box bounds_of(const Domain& domain, const Simplex& simplex);

/// +1 if the vertex lies on the side that facet_normal points to, -1 on the other, 0 in the face's line or plane.
int side_of(const Domain& domain, const Facet& face, int vertex);

}  // namespace vbc
