#include "caging/obstacles.hpp"

#include <algorithm>

#include "caging/distance.hpp"

namespace vbc::caging {
namespace {

std::vector<Triangle> folded(const Shape& shape, Planes mirrors, const std::vector<Vec3>& extra_points) {
  std::vector<Triangle> pieces;
  pieces.reserve(shape.pieces.size() + extra_points.size());
  const auto add = [&](const Triangle& piece, Planes image) {
    const Triangle seen{reflected(piece[0], image), reflected(piece[1], image), reflected(piece[2], image)};
    const Vec3 furthest = box_of(seen).max();
    if (std::ranges::none_of(std::array{0, 1, 2},
                             [&](int axis) { return has_axis(mirrors, axis) && furthest[axis] < 0; }))
      pieces.push_back(seen);
  };
  for (Planes image = 0; image <= mirrors; ++image) {
    if ((image & ~mirrors) != 0) continue;
    for (size_t index = 0; index < shape.pieces.size(); ++index) add(shape.piece(index), image);
  }
  for (const Vec3& point : extra_points) add({point, point, point}, 0);
  return pieces;
}

inline double top_of(const Triangle& piece, const HalfSpace& space) {
  return std::max({space.height(piece[0]), space.height(piece[1]), space.height(piece[2])});
}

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
  const auto enter = [&](const PieceTree::Bounds& bounds) {
    const auto& [first, second, third] = flap.sides();
    const double inset = std::min({0.0, bounds.box_top(first), bounds.box_top(second), bounds.box_top(third)});
    if (inset < -side_reach) return false;
    const double top = bounds.top(plane), below = std::min(top, 0.0);
    return top > least_height && (inset == 0 || below * below + inset * inset < side_reach * side_reach) &&
           bounds.meets(region);
  };
  tree_.search(plane.normal, enter, [&](const Triangle& piece) {
    if (top_of(piece, plane) <= least_height) return;
    double inset = 0;
    for (const HalfSpace& side : flap.sides()) inset = std::min(inset, top_of(piece, side));
    if (inset < -side_reach) return;
    if (const auto part = inset < 0 ? std::nullopt : flap.extremes(piece)) {
      const double top = plane.height(part->highest);
      const bool is_under = top > least_height && (top <= 0 || sweep.loss(part->highest) > 0);
      if (is_under || (top > least_height && plane.height(part->lowest) < clearance)) {
        found = is_under ? Contact{part->highest, Contact::Place::under} : Contact{part->lowest, Contact::Place::over};
        least_height = top + reach.tolerance;
        side_reach = 0;
      }
    }
    if (side_reach == 0) return;
    // Away from the flap's outline, only heights matter.
    const double below = std::max({0.0, -top_of(piece, plane), -top_of(piece, {-plane.normal, -plane.offset})});
    if (below * below + inset * inset >= side_reach * side_reach) return;
    const Nearest nearest = nearest_between(flap.corners(), piece);
    if (nearest.squared_distance >= side_reach * side_reach) return;
    found = {nearest.point, Contact::Place::beside};
    side_reach = std::max(std::sqrt(nearest.squared_distance) - reach.tolerance, 0.0);
  });
  return found;
}

std::optional<Vec3> Obstacles::lost_point(const Sweep& sweep) const {
  std::optional<Vec3> found;
  for (const Sweep::Cone& cone : sweep.cones()) {
    if (cone.sign < 0) continue;
    const auto enter = [&](const PieceTree::Bounds& bounds) {
      return !found && bounds.meets(cone.box) &&
             std::ranges::all_of(cone.walls, [&](const HalfSpace& wall) { return bounds.top(wall) >= 0; });
    };
    // No piece crosses the fan, so one corner speaks for it.
    tree_.search(Vec3::Zero(), enter, [&](const Triangle& piece) {
      if (cone.box.contains(piece[0]) && sweep.loss(piece[0]) > 0) found = piece[0];
    });
  }
  return found;
}

}  // namespace vbc::caging
