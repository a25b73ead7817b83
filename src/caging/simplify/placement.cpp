#include "simplify/placement.hpp"

#include <algorithm>
#include <numbers>

#include "shape/distance.hpp"
#include "simplify/collisions.hpp"

namespace vbc::caging {
namespace {

constexpr int kMostTries = 9;

double squared_edges(const Triangle& facet, int dimension) {
  const double first = (facet[1] - facet[0]).squaredNorm();
  return dimension == 2 ? first : first + (facet[2] - facet[1]).squaredNorm() + (facet[0] - facet[2]).squaredNorm();
}

/// One search for an apex.
class Search {
 public:
  Search(const Surface& surface, const Obstacles& obstacles, const Edit& edit, const Rules& rules)
      : surface_(surface), obstacles_(obstacles), edit_(edit), rules_(rules), start_(surface.middle(edit)) {
    for (const Facet& facet : edit.fan) {
      const Triangle corners = surface.corners(facet, edit.apex, start_);
      edge_ += (corners[1] - corners[0]).norm() / static_cast<double>(edit.fan.size());
    }
    limits_.reserve(64);
  }

  std::optional<Placement> run(double budget) {
    if (!rules_.rings->allow(surface_, edit_)) return std::nullopt;
    keep_to_the_mirrors();
    rules_.rings->add_limits(edit_, limits_);
    const Vec3 target = descend();
    double margin = rules_.slack * edge_;
    if (surface_.dimension() == 3) {
      for (const Facet& facet : edit_.fan) keep_base_angles(Flap(surface_, edit_, facet, start_));
    }
    clears_shape(start_, margin, 0.1 * edge_);
    for (int attempt = 0; attempt < kMostTries; ++attempt, margin *= 1.5) {
      std::optional<Vec3> apex = nearest_within(target, limits_);
      if (!apex || (*apex - start_).norm() > 3 * edge_) break;
      *apex = onto_planes(*apex, edit_.planes);
      // More limits seldom make it cheaper.
      const double cost = cost_of(surface_, edit_, *apex, rules_);
      if (cost >= budget) break;
      const size_t limit_count = limits_.size();
      if (has_wide_angles(*apex) && clears_shape(*apex, margin, 0) &&
          is_free_of_collisions(surface_, edit_, *apex, rules_.gap, limits_) && loses_nothing(*apex, margin))
        return Placement{*apex, cost};
      if (limits_.size() == limit_count) break;
    }
    return std::nullopt;
  }

 private:
  /// Where a step down the energy's gradient ends.
  [[nodiscard]] Vec3 descend() const {
    const int dimension = surface_.dimension();
    Vec3 volume_gradient = Vec3::Zero(), edge_gradient = Vec3::Zero();
    double area = 0, edge_curvature = 0;
    for (const Facet& facet : edit_.fan) {
      const Triangle corners = surface_.corners(facet, edit_.apex, start_);
      const Vec3 share = facet_normal(corners, dimension) / (dimension == 2 ? 2 : 6);
      const double curvature = rules_.stiffness * (dimension == 2 ? 20 : 6 * std::sqrt(squared_edges(corners, 3)));
      const Vec3 ends = dimension == 2 ? Vec3(corners[0] + corners[1] - start_) : (corners[1] + corners[2]) / 2;
      volume_gradient += share;
      area += share.norm();
      edge_gradient += curvature * (start_ - ends);
      edge_curvature += curvature;
    }
    // At the bottom of a slit, such as between two legs, the faces' pulls nearly cancel. The step is as long there.
    const double pull = std::max(onto_planes(volume_gradient, edit_.planes).norm(), 0.15 * area);
    return start_ - (volume_gradient + edge_gradient) / (pull / (rules_.step * edge_) + edge_curvature);
  }

  void keep_to_the_mirrors() {
    for (int axis = 0; axis < 3; ++axis) {
      if (has_axis(edit_.planes, axis) || axis == surface_.dimension()) {
        limits_.push_back({Vec3::Unit(axis), 0});
        limits_.push_back({-Vec3::Unit(axis), 0});
      } else if (has_axis(surface_.mirrors(), axis)) {
        limits_.push_back({Vec3::Unit(axis), rules_.gap});
      }
    }
  }

  /// The angle that limits aim for, a little over the one that is checked.
  [[nodiscard]] double aim() const { return rules_.least_angle + kDegree; }

  /// Keeps the apex out of the narrow cones around the hinge at its two ends, and on the hinge's present side.
  void keep_base_angles(const Flap& flap) {
    const Triangle& corners = flap.corners();
    const Vec3 across = flap.sides()[1].normal * std::cos(aim());
    const Vec3 along = (corners[2] - corners[1]).normalized() * std::sin(aim());
    limits_.push_back(HalfSpace::through(corners[1], across - along));
    limits_.push_back(HalfSpace::through(corners[2], across + along));
  }

  bool has_wide_angles(const Vec3& apex) {
    bool are_wide = true;
    for (const Facet& facet : edit_.fan) {
      const Triangle corners = surface_.corners(facet, edit_.apex, apex);
      if ((corners[1] - corners[0]).norm() < rules_.gap) return false;
      if (surface_.dimension() == 2) continue;
      // The limits see to the base angles, unless the start lay on the hinge.
      const Vec3 first = corners[1] - apex, second = corners[2] - apex, hinge = second - first;
      const double area = first.cross(second).norm(), slope = std::tan(rules_.least_angle);
      if (area < -slope * first.dot(hinge) || area < slope * second.dot(hinge)) return false;
      if (area >= slope * first.dot(second)) continue;
      // From within this circle through its ends, the hinge looks wide enough.
      const Vec3 across = first.cross(second).cross(hinge).normalized();
      const Vec3 centre = (corners[1] + corners[2]) / 2 + across * hinge.norm() / (2 * std::tan(aim()));
      const Vec3 inward = (centre - apex).normalized();
      limits_.push_back(HalfSpace::through(centre - inward * hinge.norm() / (2 * std::sin(aim())), inward));
      are_wide = false;
    }
    return are_wide;
  }

  /// With a `lookahead`, it also limits the apex by points that much further under the fan.
  bool clears_shape(const Vec3& apex, double margin, double lookahead) {
    const Sweep sweep(surface_, edit_, apex);
    bool is_clear = true;
    for (const Facet& facet : edit_.fan) {
      const Flap flap(surface_, edit_, facet, apex);
      const auto contact = obstacles_.contact(flap, sweep, {rules_.clearance, lookahead, margin});
      if (!contact) continue;
      is_clear = false;
      if (const auto limit = contact->limit(flap, rules_.clearance + margin)) limits_.push_back(*limit);
    }
    return is_clear;
  }

  /// A small part of the shape can end up outside without touching the fan.
  bool loses_nothing(const Vec3& apex, double margin) {
    const std::optional<Vec3> lost = obstacles_.lost_point(Sweep(surface_, edit_, apex));
    if (!lost) return true;
    for (const Facet& facet : edit_.fan) {
      const Flap flap(surface_, edit_, facet, apex);
      if (flap.plane().height(*lost) < 0) continue;
      if (const auto limit = flap.passing(*lost, rules_.clearance + margin)) limits_.push_back(*limit);
    }
    return false;
  }

  const Surface& surface_;
  const Obstacles& obstacles_;
  const Edit& edit_;
  const Rules& rules_;
  Vec3 start_;
  double edge_ = 0;  // the mean length of those at the apex
  std::vector<HalfSpace> limits_;
};

}  // namespace

double cost_of(const Surface& surface, const Edit& edit, const Vec3& apex, const Rules& rules) {
  const int dimension = surface.dimension();
  double volume = 0, area = 0, long_edges = 0;
  const auto add = [&](const Triangle& facet, double sign) {
    const double edges = squared_edges(facet, dimension);
    volume += sign * cone_volume(facet, dimension);
    area += sign * facet_normal(facet, dimension).norm() / (dimension - 1);
    long_edges += sign * (dimension == 2 ? 10 * edges : edges * std::sqrt(edges));
  };
  for (const Facet& facet : edit.fan) add(surface.corners(facet, edit.apex, apex), 1);
  for (const int face : edit.patch) add(surface.corners(face), -1);
  // A web between two limbs adds little volume, but it ties them together. It shows as a loss of area.
  constexpr double kWebCost = 0.02;
  const double web = volume > 0 && area < 0 ? std::min(-kWebCost * area, 10 * volume) : 0;
  return volume + web + rules.stiffness * long_edges +
         (rules.webs != nullptr ? rules.webs->cost(surface, edit, apex) : 0);
}

std::optional<Placement> place(const Surface& surface, const Obstacles& obstacles, const Edit& edit, const Rules& rules,
                               double budget) {
  return Search(surface, obstacles, edit, rules).run(budget);
}

}  // namespace vbc::caging
