// What keeps a cage from shrinking: the shape, folded onto the positive side of the mirror planes.
#pragma once

#include "shape/piece_tree.hpp"
#include "simplify/regions.hpp"

namespace vbc::caging {

/// A point that a flap must keep away from.
struct Contact {
  enum class Place { under, over, beside };
  Vec3 point;
  Place place;
  double relief;  // how much nearer than the clearance the cage may come here

  [[nodiscard]] std::optional<HalfSpace> limit(const Flap& flap, double gap) const {
    gap -= relief;
    return place == Place::beside ? flap.avoiding(point, gap) : flap.passing(point, place == Place::under ? gap : -gap);
  }
};

class Obstacles {
 public:
  /// The cage must hold `extra_points` too.
  Obstacles(const Shape& shape, Planes mirrors, const std::vector<Vec3>& extra_points);

  struct Reach {
    double clearance;
    double lookahead;  // if not 0, points this much further under the flap count too, and those beside it do not
    double tolerance;  // another point may be this much worse than the one found
  };
  /// The worst point that is within the clearance of the flap, or that has passed through it.
  [[nodiscard]] std::optional<Contact> contact(const Flap& flap, const Sweep& sweep, const Reach& reach) const;
  /// A point that the edit would leave outside.
  [[nodiscard]] std::optional<Vec3> lost_point(const Sweep& sweep) const;

 private:
  PieceTree tree_;
};

}  // namespace vbc::caging
