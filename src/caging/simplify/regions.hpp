// The regions of space that an edit's checks look at.
#pragma once

#include "shape/half_space.hpp"
#include "simplify/surface.hpp"

namespace vbc::caging {

/// A facet of a fan, and all that lies straight over or under it. It turns about its hinge, the side opposite the apex.
/// A 2D edge stands up as a triangle whose hinge is along z, so that both dimensions share one geometry.
class Flap {
 public:
  Flap(const Surface& surface, const Edit& edit, const Facet& facet, const Vec3& apex);

  /// The apex comes first.
  [[nodiscard]] const Triangle& corners() const { return corners_; }
  /// Heights are positive outside the cage.
  [[nodiscard]] const HalfSpace& plane() const { return plane_; }
  /// Heights are positive towards the flap's middle.
  [[nodiscard]] const std::array<HalfSpace, 3>& sides() const { return sides_; }

  struct Extremes {
    Vec3 lowest, highest;
  };
  /// Of the part of a triangle that is over or under the flap.
  [[nodiscard]] std::optional<Extremes> extremes(const Triangle& triangle) const;

  /// The apexes that leave the point `gap` under the flap, or for a negative gap over it.
  [[nodiscard]] std::optional<HalfSpace> passing(const Vec3& point, double gap) const;
  /// To first order, the apexes that take the flap `gap` away from a point that it does not touch.
  [[nodiscard]] std::optional<HalfSpace> avoiding(const Vec3& point, double gap) const;

 private:
  Triangle corners_;
  HalfSpace plane_;
  std::array<HalfSpace, 3> sides_;
};

/// The space between an edit's old patch and its new fan, as a sum of signed cones from the apex over the patch.
class Sweep {
 public:
  struct Cone {
    std::array<HalfSpace, 4> walls;  // facing inward; the first is the old face's plane
    Box box;
    int sign;  // 1 if the cage gives it up, and -1 if it gains it

    [[nodiscard]] bool holds(const Vec3& point) const;
  };

  Sweep(const Surface& surface, const Edit& edit, const Vec3& apex);

  [[nodiscard]] const std::vector<Cone>& cones() const { return cones_; }
  [[nodiscard]] const Box& box() const { return box_; }
  /// 1 if the edit puts the point out of the cage, -1 if it takes it in, and else 0.
  [[nodiscard]] int loss(const Vec3& point) const;

 private:
  std::vector<Cone> cones_;
  Box box_;
};

}  // namespace vbc::caging
