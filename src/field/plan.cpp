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

/// A point just inside a facet, from which the slope across the facet is taken.
struct Probe {
  int32_t ball;
  Vec3 foot;     // its projection, as weights of the facet's corners
  double depth;  // 0 if there is no room for it
};

class Planner {
 public:
  Planner(const Domain& domain, double smoothing)
      : domain_(domain), smoothing_(smoothing), fixed_(domain.vertex_count()) {}

  void add(const Vec3& point) {
    const BoundaryPoint closest = domain_.closest(point);
    if (closest.distance <= kernels::kOnBoundary) {
      add_boundary(closest, 1);
    } else if (domain_.contains(point)) {
      add_inside(point, closest.distance);
    } else {
      add_outside(point, closest.distance);
      ++plan_.outside_count;
      plan_.largest_distance = std::max(plan_.largest_distance, closest.distance);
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
  void add_boundary(const BoundaryPoint& on, double share) {
    if (domain_.dimension() == 2) return fixed_.add(domain_.facets()[on.facet], share * on.weights);
    // In the running sums of its barycentric coordinates, the grid is squares cut along one diagonal.
    const Vec3 scaled = on.weights.cwiseMax(0) * (kFacetDivisions / on.weights.cwiseMax(0).sum());
    const Eigen::Array2d sums(scaled[0], scaled[0] + scaled[1]), fractions = sums - sums.floor();
    const auto add_corner = [&](int first_step, int second_step, double part) {
      const int first = static_cast<int>(sums[0]) + first_step, second = static_cast<int>(sums[1]) + second_step;
      if (part > 1e-9) add_grid_point(on.facet, {first, second - first, kFacetDivisions - second}, share * part);
    };
    const int turn = fractions[0] > fractions[1] ? 1 : 0;
    add_corner(0, 0, 1 - fractions.maxCoeff());
    add_corner(turn, 1 - turn, fractions.maxCoeff() - fractions.minCoeff());
    add_corner(1, 1, fractions.minCoeff());
  }

  void add_grid_point(int facet, const Eigen::Array3i& counts, double share) {
    GridPoint key;  // the same from each facet that has the point
    for (int corner = 0; corner < 3; ++corner) {
      if (counts[corner] == kFacetDivisions) return fixed_.add(domain_.facets()[facet][corner], share);
      key[corner] = {counts[corner] > 0 ? domain_.facets()[facet][corner] : 0, counts[corner]};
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

  /// In a thin skin, the field hands over to chords, which end in the boundary's weights.
  void add_inside(const Vec3& point, double distance) {
    const double depth = domain_.dimension() == 2 || smoothing_ == 0 ? 1 : std::min(distance / kSkin, 1.0);
    // The ball leaves out any cage vertex, whose weights must be its own alone.
    for (const int vertex : domain_.inner_vertices()) {
      distance = std::min(distance, (domain_.vertices()[vertex] - point).norm());
      if (distance <= kernels::kOnBoundary) return fixed_.add(vertex, 1);
    }
    const int32_t ball = add_ball(point, distance);
    shares_[ball] = depth;
    if (depth == 1) return;
    const Stencils stencil = build_stencils(std::span(&plan_.balls[ball], 1), 3);
    for (size_t node = 0; node < stencil.nodes.size(); ++node) {
      for (const auto& [end, share] : chord_ends(domain_, to_double(stencil.nodes[node]))) {
        add_boundary(end, (1 - depth) * share * stencil.mixes.values[node]);
      }
    }
  }

  /// One towards each corner of the facet.
  const std::array<Probe, 3>& probes_of(int facet) {
    const auto [entry, is_new] = probes_.try_emplace(facet);
    if (!is_new) return entry->second;
    const int dimension = domain_.dimension();
    const Triangle corners = domain_.corners(facet);
    const Vec3 normal = facet_normal(corners, dimension), inward = -normal.normalized();
    const double size = dimension == 2 ? normal.norm() : std::sqrt(normal.norm());
    for (int corner = 0; corner < dimension; ++corner) {
      Vec3 foot = Vec3::Unit(corner) / 2;
      foot.head(dimension).array() += 0.5 / dimension;
      const Vec3 start = interpolate(corners, foot);
      const auto far_side = domain_.cast(start + 1e-9 * inward, inward);
      const double depth = far_side ? std::min(0.1 * size, 0.4 * far_side->distance) : 0;
      const Vec3 point = start + depth * inward;
      const bool usable = depth > 10 * kernels::kOnBoundary && domain_.contains(point);
      entry->second[corner] = {usable ? add_ball(point, domain_.closest(point).distance) : 0, foot, usable ? depth : 0};
    }
    return entry->second;
  }

  void add_outside(const Vec3& point, double distance) {
    // Facets fade out by twice the distance of the nearest, so that the nearest can change without a jump.
    const double reach = 2 * distance;
    std::vector<std::pair<BoundaryPoint, double>> nearby;
    double total = 0;
    domain_.facet_tree().nearest(point, reach * reach, [&](int facet) {
      const BoundaryPoint closest = domain_.closest_on(facet, point);
      const double fade = 2 - closest.distance / distance;
      if (!(fade > 0) || !has_room(facet)) return;
      nearby.emplace_back(closest, fade * fade * fade);
      total += nearby.back().second;
    });
    if (nearby.empty()) return add_from_any_simplex(point);
    for (const auto& [closest, fade] : nearby) add_extension(point, closest, fade / total);
  }

  bool has_room(int facet) {
    const std::array<Probe, 3>& probes = probes_of(facet);
    return std::all_of(probes.begin(), probes.begin() + domain_.dimension(),
                       [](const Probe& probe) { return probe.depth > 0; });
  }

  void add_extension(const Vec3& point, const BoundaryPoint& closest, double share) {
    const int dimension = domain_.dimension();
    const Triangle corners = domain_.corners(closest.facet);
    const double height = facet_normal(corners, dimension).normalized().dot(point - corners[0]);
    add_boundary(closest, share);
    fixed_.add(domain_.facets()[closest.facet],
               share * (project_onto_facet(corners, dimension, point) - closest.weights));
    for (int corner = 0; corner < dimension; ++corner) {
      const Probe& probe = probes_of(closest.facet)[corner];
      const double factor = share * closest.weights[corner] * height / probe.depth;
      add_boundary({closest.facet, probe.foot, 0}, factor);
      shares_[probe.ball] -= factor;
    }
  }

  /// Beside a part of the cage that has no thickness there is no slope to continue. Any affine weights will do.
  void add_from_any_simplex(const Vec3& point) {
    const int dimension = domain_.dimension(), facet = domain_.closest(point).facet;
    const Triangle corners = domain_.corners(facet);
    const Vec3 normal = facet_normal(corners, dimension);
    const auto height = [&](const Vec3& of) { return normal.dot(of - corners[0]); };
    const auto apex =
        std::ranges::max_element(domain_.vertices(), {}, [&](const Vec3& vertex) { return std::abs(height(vertex)); });
    const double share = height(point) / height(*apex);
    fixed_.add(static_cast<int>(apex - domain_.vertices().begin()), share);
    fixed_.add(domain_.facets()[facet],
               project_onto_facet(corners, dimension, point) - share * project_onto_facet(corners, dimension, *apex));
  }

  const Domain& domain_;
  double smoothing_;
  Plan plan_;
  RowSum fixed_;                      // of the current point, and so are
  std::map<int32_t, double> shares_;  // by ball
  std::map<GridPoint, int32_t> grid_balls_;
  std::map<int, std::array<Probe, 3>> probes_;
};

}  // namespace

Plan plan_weights(const Domain& domain, std::span<const Vec3> points, double smoothing) {
  Planner planner(domain, smoothing);
  for (const Vec3& point : points) planner.add(point);
  return planner.take();
}

}  // namespace vbc
