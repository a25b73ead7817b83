#include "field/plan.hpp"

#include <map>

#include "common/lattice.hpp"
#include "field/chords.hpp"
#include "field/row_sum.hpp"
#include "field/stencils.hpp"

namespace vbc {
namespace {

constexpr int kFacetDivisions = 6;
constexpr double kSkin = 5e-4;

/// Up to three vertices, each with its barycentric coordinate times kFacetDivisions.
using GridPoint = std::array<std::pair<int, int>, 3>;

class Planner {
 public:
  Planner(const Domain& domain, const Exterior& exterior, double smoothing)
      : domain_(domain), exterior_(exterior), smoothing_(smoothing), fixed_(domain.vertex_count()) {}

  void add(const Vec3& point) {
    const BoundaryPoint closest = domain_.closest(point);
    if (closest.distance <= kernels::kOnBoundary) {
      add_boundary(domain_.facets()[closest.facet], closest.weights, 1);
    } else if (domain_.contains(point)) {
      add_inside(point, closest.distance);
    } else {
      add_outside(point, closest.distance);
      plan_.outside = merged(plan_.outside, {1, closest.distance});
    }
    for (const auto& [ball, share] : shares_) plan_.mixes.add(ball, static_cast<float>(share));
    shares_.clear();
    plan_.mixes.end_row();
    fixed_.finish(plan_.fixed);
  }

  Plan take() { return std::move(plan_); }

 private:
  int32_t add_ball(const Vec3& centre, double distance) {
    plan_.balls.push_back({to_float(centre), static_cast<float>(smoothing_ * distance)});
    return static_cast<int32_t>(plan_.balls.size() - 1);
  }

  /// On an edge of a 2D cage only its two ends can have weight. But on a flat quad the field may mix both diagonals,
  /// so in 3D the boundary's weights interpolate the field's on a grid over each facet.
  void add_boundary(const Facet& facet, const Vec3& weights, double share) {
    if (domain_.dimension() == 2) return fixed_.add(facet, share * weights);
    // In the running sums of its barycentric coordinates, the grid is squares cut along one diagonal.
    const Vec3 scaled = weights.cwiseMax(0) * (kFacetDivisions / weights.cwiseMax(0).sum());
    const Eigen::Array2d sums(scaled[0], scaled[0] + scaled[1]), fractions = sums - sums.floor();
    const auto add_corner = [&](int first_step, int second_step, double part) {
      const int first = static_cast<int>(sums[0]) + first_step, second = static_cast<int>(sums[1]) + second_step;
      if (part > 1e-9) add_grid_point(facet, {first, second - first, kFacetDivisions - second}, share * part);
    };
    const int turn = fractions[0] > fractions[1] ? 1 : 0;
    add_corner(0, 0, 1 - fractions.maxCoeff());
    add_corner(turn, 1 - turn, fractions.maxCoeff() - fractions.minCoeff());
    add_corner(1, 1, fractions.minCoeff());
  }

  void add_grid_point(const Facet& facet, const Eigen::Array3i& counts, double share) {
    GridPoint key;  // the same from each facet that has the point
    for (int corner = 0; corner < 3; ++corner) {
      if (counts[corner] == kFacetDivisions) return fixed_.add(facet[corner], share);
      key[corner] = {counts[corner] > 0 ? facet[corner] : 0, counts[corner]};
    }
    std::ranges::sort(key);
    const auto [entry, is_new] = grid_balls_.try_emplace(key);
    if (is_new) {
      Vec3 position = Vec3::Zero();
      for (const auto& [vertex, count] : key) position += count * domain_.vertices()[vertex];
      entry->second = add_ball(position / kFacetDivisions, 0);
    }
    shares_[entry->second] += share;
  }

  /// Adds the weights of a point inside the cage: the field's average over a ball around it. Within kSkin of a face
  /// they fade to the face's own weights, so that the two agree on the boundary.
  void add_inside(const Vec3& point, double distance) {
    const double depth = domain_.dimension() == 2 || smoothing_ == 0 ? 1 : std::min(distance / kSkin, 1.0);
    // The ball leaves out any cage vertex, whose weights must be its own alone.
    if (const auto [vertex, nearest] = domain_.nearest_inner_vertex(point, distance); vertex >= 0) {
      if (nearest <= kernels::kOnBoundary) return fixed_.add(vertex, 1);
      distance = nearest;
    }
    const int32_t ball = add_ball(point, distance);
    shares_[ball] = depth;
    if (depth == 1) return;
    const Stencils stencil = build_stencils(std::span(&plan_.balls[ball], 1), 3);
    for (size_t node = 0; node < stencil.nodes.size(); ++node) {
      for (const auto& [end, share] : chord_ends(domain_, to_double(stencil.nodes[node]))) {
        add_boundary(domain_.facets()[end.facet], end.weights, (1 - depth) * share * stencil.mixes.values[node]);
      }
    }
  }

  void add_outside(const Vec3& point, double distance) {
    for (const Exterior::Term& term : exterior_.extend(point, distance)) {
      const Facet& corners = exterior_.patches()[term.patch].corners;
      add_boundary(corners, term.spot, term.share);
      fixed_.add(corners, term.for_corners);
      const Exterior::Anchor& anchor = exterior_.anchors()[term.patch];
      if (anchor.vertex >= 0) {
        fixed_.add(anchor.vertex, term.for_anchor);
        continue;
      }
      const auto [entry, is_new] = anchor_balls_.try_emplace(term.patch);
      if (is_new) entry->second = add_ball(anchor.position, domain_.closest(anchor.position).distance);
      shares_[entry->second] += term.for_anchor;
    }
  }

  const Domain& domain_;
  const Exterior& exterior_;
  double smoothing_;
  Plan plan_;
  RowSum fixed_;                      // of the current point, and so are
  std::map<int32_t, double> shares_;  // by ball
  std::map<GridPoint, int32_t> grid_balls_;
  std::map<int, int32_t> anchor_balls_;  // by patch
};

}  // namespace

Plan plan_weights(const Domain& domain, const Exterior& exterior, std::span<const Vec3> points, double smoothing) {
  Planner planner(domain, exterior, smoothing);
  for (const Vec3& point : points) planner.add(point);
  return planner.take();
}

}  // namespace vbc
