#pragma once

#include "weights/field/pointwise/boundary_grid.hpp"

namespace vbc {

/// The weights of points outside the cage, for a model without nodes. They extend those of the nearest facets.
class OutsideBalls {
 public:
  OutsideBalls(const Domain& domain, const Exterior& exterior, BoundaryGrid& boundary, BallRows& rows)
      : domain_(domain), exterior_(exterior), boundary_(boundary), rows_(rows) {}

  void add(const Vec3& point, double distance) {
    rows_.result.outside = merged(rows_.result.outside, {1, distance});
    for (const Exterior::Term& term : exterior_.extend(point, distance)) {
      const Facet& corners = exterior_.patches()[term.patch].corners;
      boundary_.add(corners, term.spot, term.share);
      rows_.fixed.add(corners, term.for_corners);
      const Exterior::Anchor& anchor = exterior_.anchors()[term.patch];
      if (anchor.vertex >= 0) {
        rows_.fixed.add(anchor.vertex, term.for_anchor);
        continue;
      }
      const auto [entry, is_new] = anchor_balls_.try_emplace(term.patch);
      if (is_new) entry->second = rows_.add_ball(anchor.position, domain_.closest(anchor.position).distance);
      rows_.shares[entry->second] += term.for_anchor;
    }
  }

 private:
  const Domain& domain_;
  const Exterior& exterior_;
  BoundaryGrid& boundary_;
  BallRows& rows_;
  std::map<int, int32_t> anchor_balls_;  // by patch
};

}  // namespace vbc
