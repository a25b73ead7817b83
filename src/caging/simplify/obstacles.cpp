#include "simplify/obstacles.hpp"

#include <algorithm>

#include "shape/distance.hpp"

namespace vbc::caging {
namespace {

std::vector<Piece> folded(const Shape& shape, Planes mirrors, const std::vector<Vec3>& extra_points) {
  std::vector<Piece> pieces;
  pieces.reserve(shape.pieces.size() + extra_points.size());
  const auto add = [&](const Triangle& piece, double share, Planes image) {
    const Triangle seen{reflected(piece[0], image), reflected(piece[1], image), reflected(piece[2], image)};
    const Vec3 furthest = box_of(seen).max();
    if (std::ranges::none_of(std::array{0, 1, 2},
                             [&](int axis) { return has_axis(mirrors, axis) && furthest[axis] < 0; }))
      pieces.push_back({seen, share});
  };
  for (Planes image = 0; image <= mirrors; ++image) {
    if ((image & ~mirrors) != 0) continue;
    for (size_t index = 0; index < shape.pieces.size(); ++index)
      add(shape.piece(index), shape.clearance_share(index), image);
  }
  for (const Vec3& point : extra_points) add({point, point, point}, 1, 0);
  return pieces;
}

inline double top_of(const Triangle& piece, const HalfSpace& space) {
  return std::max({space.height(piece[0]), space.height(piece[1]), space.height(piece[2])});
}

Quad all_lanes(double value) { return kernels::splat(static_cast<float>(value)); }

}  // namespace

Obstacles::Obstacles(const Shape& shape, Planes mirrors, const std::vector<Vec3>& extra_points)
    : tree_(folded(shape, mirrors, extra_points)) {}

std::optional<Contact> Obstacles::contact(const Flap& flap, const Sweep& sweep, const Reach& reach) const {
  const double clearance = reach.clearance, depth = clearance + reach.lookahead;
  const HalfSpace& plane = flap.plane();
  const Box region = grown(Box(sweep.box()).extend(box_of(flap.corners())), depth);
  std::optional<Contact> found;
  double least_height = -depth;
  // Until a piece is found straight under the flap, those beside it count too.
  double side_reach = reach.lookahead > 0 ? 0 : clearance;
  const QuadSpace over(plane), first(flap.sides()[0]), second(flap.sides()[1]), third(flap.sides()[2]);
  const kernels::QuadBoxes boxed = to_quads(region);
  const auto enter = [&](const auto& four) {
    const Quad zero = all_lanes(0),
               relief = (all_lanes(1 - 1e-6) - load_quad(four.clearance_share)) * all_lanes(clearance);
    const Quad top = four.top(over);
    const unsigned high = at_most(all_lanes(least_height), top - relief);
    if (high == 0) return high;
    const Quad inset =
                   lesser(lesser(four.rough_top(first), four.rough_top(second)), lesser(four.rough_top(third), zero)),
               below = lesser(top, zero), own_reach = greater(all_lanes(side_reach) - relief, zero);
    return high & four.meeting(boxed) &
           (at_most(zero, inset) | at_most(below * below + inset * inset, own_reach * own_reach));
  };
  tree_.search(plane.normal, enter, [&](const Triangle& piece, double share) {
    const double relief = (1 - share) * clearance;
    if (top_of(piece, plane) - relief <= least_height) return;
    double inset = 0;
    for (const HalfSpace& side : flap.sides()) inset = std::min(inset, top_of(piece, side));
    if (inset < -side_reach) return;
    if (const auto part = inset < 0 ? std::nullopt : flap.extremes(piece)) {
      const double top = plane.height(part->highest);
      const bool is_worst = top - relief > least_height,
                 is_under = is_worst && (top <= 0 || sweep.loss(part->highest) > 0);
      if (is_under || (is_worst && plane.height(part->lowest) + relief < clearance)) {
        found = is_under ? Contact{part->highest, Contact::Place::under, relief}
                         : Contact{part->lowest, Contact::Place::over, relief};
        least_height = top - relief + reach.tolerance;
        side_reach = 0;
      }
    }
    const double own_reach = side_reach - relief;
    if (own_reach <= 0) return;
    // Away from the flap's outline, only heights matter.
    const double below = std::max({0.0, -top_of(piece, plane), -top_of(piece, {-plane.normal, -plane.offset})});
    if (below * below + inset * inset >= own_reach * own_reach) return;
    const Nearest nearest = nearest_between(flap.corners(), piece);
    if (nearest.squared_distance >= own_reach * own_reach) return;
    found = {nearest.point, Contact::Place::beside, relief};
    side_reach = std::max(std::sqrt(nearest.squared_distance) + relief - reach.tolerance, 0.0);
  });
  return found;
}

std::optional<Vec3> Obstacles::lost_point(const Sweep& sweep) const {
  std::optional<Vec3> found;
  for (const Sweep::Cone& cone : sweep.cones()) {
    if (cone.sign < 0) continue;
    const QuadSpace base(cone.walls[0]), first(cone.walls[1]), second(cone.walls[2]), third(cone.walls[3]);
    const kernels::QuadBoxes boxed = to_quads(cone.box);
    const auto enter = [&](const auto& four) {
      const unsigned near = found ? 0 : four.meeting(boxed) & at_most(all_lanes(0), four.top(base));
      return near == 0
                 ? 0
                 : near & at_most(all_lanes(0), lesser(lesser(four.top(first), four.top(second)), four.top(third)));
    };
    // No piece crosses the fan, so one corner speaks for it.
    tree_.search(Vec3::Zero(), enter, [&](const Triangle& piece, double /*share*/) {
      if (cone.box.contains(piece[0]) && sweep.loss(piece[0]) > 0) found = piece[0];
    });
  }
  return found;
}

}  // namespace vbc::caging
