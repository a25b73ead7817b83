#include "simplify/regions.hpp"

#include <algorithm>

#include "shape/distance.hpp"

namespace vbc::caging {

Flap::Flap(const Surface& surface, const Edit& edit, const Facet& facet, const Vec3& apex) {
  if (surface.dimension() == 3) {
    corners_ = {apex, surface.position(facet[1]), surface.position(facet[2])};
  } else {
    const bool leaves_apex = facet[0] == edit.apex;
    const Vec3& end = surface.position(facet[leaves_apex ? 1 : 0]);
    const Vec3 rise(0, 0, (leaves_apex ? 1 : -1) * (end - apex).norm());
    corners_ = {apex, end - rise, end + rise};
  }
  plane_ = HalfSpace::through(apex, area_normal(corners_).normalized());
  for (int k = 0; k < 3; ++k)
    sides_[k] = HalfSpace::through(corners_[k], plane_.normal.cross(corners_[(k + 1) % 3] - corners_[k]).normalized());
}

std::optional<Flap::Extremes> Flap::extremes(const Triangle& triangle) const {
  // Each cut adds at most one corner to a convex polygon; the rest is room for rounding.
  std::array<std::array<Vec3, 12>, 2> polygons;
  std::ranges::copy(triangle, polygons[0].begin());
  size_t count = 3, current = 0;
  for (const HalfSpace& side : sides_) {
    const auto& from = polygons[current];
    auto& to = polygons[1 - current];
    size_t kept = 0;
    double previous = side.height(from[count - 1]);
    for (size_t k = 0; k < count; ++k) {
      const double height = side.height(from[k]);
      if ((height < 0) != (previous < 0))
        to[kept++] = from[k] + (from[(k + count - 1) % count] - from[k]) * (height / (height - previous));
      if (height >= 0) to[kept++] = from[k];
      previous = height;
    }
    if (kept == 0) return std::nullopt;
    count = kept;
    current = 1 - current;
  }
  const auto [lowest, highest] = std::ranges::minmax(std::span(polygons[current]).first(count), {},
                                                     [&](const Vec3& point) { return plane_.height(point); });
  return Extremes{lowest, highest};
}

// The limit is the plane through the hinge that touches a ball around the point.
std::optional<HalfSpace> Flap::passing(const Vec3& point, double gap) const {
  const Vec3 hinge = (corners_[2] - corners_[1]).normalized();
  Vec3 towards = point - corners_[1];
  towards -= hinge * hinge.dot(towards);
  const double distance = towards.norm();
  if (distance == 0) return std::nullopt;
  towards /= distance;
  // A point can be nearer to the hinge than the gap's margin. The flap then turns as far as helps.
  const double sine = std::min(std::abs(gap) / distance, 0.999), side = gap < 0 ? -1 : 1;
  return HalfSpace::through(corners_[1], side * hinge.cross(towards) * std::sqrt(1 - sine * sine) - towards * sine);
}

std::optional<HalfSpace> Flap::avoiding(const Vec3& point, double gap) const {
  const Vec3 weights = closest_on_facet(corners_, 3, point);
  const Vec3 away = interpolate(corners_, weights) - point;
  const double distance = away.norm();
  if (weights[0] < 1e-3 || distance == 0) return std::nullopt;
  return HalfSpace::through(corners_[0] + away * ((gap / distance - 1) / weights[0]), away / distance);
}

bool Sweep::Cone::holds(const Vec3& point) const {
  return std::ranges::all_of(walls, [&](const HalfSpace& wall) { return wall.height(point) > 0; });
}

Sweep::Sweep(const Surface& surface, const Edit& edit, const Vec3& apex) : box_(apex) {
  cones_.reserve(edit.patch.size());
  for (const int face : edit.patch) {
    const Triangle base = surface.corners(face);
    box_.extend(surface.face(face).box);
    const Vec3 normal = facet_normal(base, surface.dimension());
    const double depth = normal.dot(base[0] - apex);
    if (std::abs(depth) <= 1e-12 * normal.norm()) continue;
    const int sign = depth > 0 ? 1 : -1;
    Cone cone{{}, Box(surface.face(face).box).extend(apex), sign};
    cone.walls.fill(HalfSpace::through(base[0], -sign * normal));
    if (surface.dimension() == 2) {
      cone.walls[1] = HalfSpace::through(apex, sign * Vec3::UnitZ().cross(base[0] - apex));
      cone.walls[2] = HalfSpace::through(apex, sign * (base[1] - apex).cross(Vec3::UnitZ()));
    } else {
      for (int k = 0; k < 3; ++k)
        cone.walls[k + 1] = HalfSpace::through(apex, sign * (base[k] - apex).cross(base[(k + 1) % 3] - apex));
    }
    cones_.push_back(cone);
  }
}

int Sweep::loss(const Vec3& point) const {
  // Grids and mirror planes put many points exactly on the walls between cones.
  const Vec3 nudged = point + Vec3(3.1e-10, 1.7e-10, 2.3e-10);
  int sum = 0;
  for (const Cone& cone : cones_) sum += cone.holds(nudged) ? cone.sign : 0;
  return sum;
}

}  // namespace vbc::caging
