// The questions that any device asks of a closed cage in the unit box: the closest point, rays, and what is inside.
#pragma once

#include "common/survey/facets.hpp"
#include "common/survey/quad_tree.hpp"

namespace vbc::kernels {

/// A ray this close to a facet's rim, in barycentric coordinates, may hit either neighbour or both.
constexpr double kRim = 1e-9;

struct FacetPoint {
  int32_t facet = -1;
  Double3 weights{};  // of the facet's corners
  double distance = INFINITY;
};

enum class Side : uint8_t { outside, inside, doubtful };

struct CageView {
  int32_t dimension, vertex_count, facet_count;
  const Double3 *vertices, *normals;
  const Facet* facets;
  const int32_t* inner_vertices;
  QuadTree facet_tree, inner_tree;

  [[nodiscard]] VBC_SHARED_CALL FacetPoint closest_on(int facet, const Double3& point) const {
    const FacetCorners corners = corners_at(vertices, facets[facet]);
    const Double3 weights = corners.closest(dimension, point);
    return {facet, weights, length_of(corners.at(weights) - point)};
  }

  /// A `guess` at the facet saves time.
  [[nodiscard]] VBC_SHARED_CALL FacetPoint closest(const Double3& point, int guess = -1) const {
    FacetPoint best = guess >= 0 ? closest_on(guess, point) : FacetPoint{};
    double bound = best.distance * best.distance;
    facet_tree.any_near_first(
        point,
        [&](const QuadBoxes& /*boxes*/, Quad squared) {
          return at_most(squared, splat(static_cast<float>(bound * (1 + 1e-5))));
        },
        [&](int facet) {
          const Double3& normal = normals[facet];
          const double height = dot(normal, point - vertices[facets[facet][0]]);
          if (facet == guess || height * height > bound * dot(normal, normal)) return false;
          const FacetPoint candidate = closest_on(facet, point);
          if (candidate.distance < best.distance) {
            best = candidate;
            bound = best.distance * best.distance;
          }
          return false;
        });
    return best;
  }

  /// Where a ray first meets the boundary before `reach`, if it does. `direction` has length one.
  [[nodiscard]] VBC_SHARED_CALL FacetPoint cast(const Double3& origin, const Double3& direction,
                                                double reach = INFINITY) const {
    FacetPoint first{-1, {}, reach};
    along_ray(origin, direction, first.distance, [&](const FacetPoint& hit) { first = hit; });
    return first;
  }

  /// Whether the winding number is positive, by the facets that one ray crosses. Each attempt has another direction.
  [[nodiscard]] VBC_SHARED_CALL Side side_by_ray(const Double3& point, int attempt) const {
    const Double3 direction = dimension == 2 ? Double3{0.8191725134 - 0.71 * attempt, 0.5735465048, 0}
                                             : Double3{0.2311 - 0.53 * attempt, 0.3719, 0.8991};
    int crossings = 0;
    bool is_doubtful = false;
    along_ray(point, direction, 4, [&](const FacetPoint& hit) {
      crossings += dot(normals[hit.facet], direction) > 0 ? 1 : -1;
      is_doubtful |= hit.weights.x < kRim || hit.weights.y < kRim || (dimension == 3 && hit.weights.z < kRim);
    });
    return is_doubtful ? Side::doubtful : crossings > 0 ? Side::inside : Side::outside;
  }

  /// For a point near the unit box. One that stays doubtful lies on an edge of the cage, and counts as outside.
  [[nodiscard]] VBC_SHARED bool contains(const Double3& point) const {
    Side side = Side::doubtful;
    for (int attempt = 0; attempt < 4 && side == Side::doubtful; ++attempt) side = side_by_ray(point, attempt);
    return side == Side::inside;
  }

 private:
  template <class Visit>
  VBC_SHARED void along_ray(const Double3& origin, const Double3& direction, const double& reach,
                            const Visit& visit) const {
    const auto inverted = [](double value) { return fabs(value) < 1e-20 ? 1e20 : 1 / value; };
    const Quad3 start = splat3(origin),
                inverse = splat3({inverted(direction.x), inverted(direction.y), inverted(direction.z)});
    facet_tree.any(
        [&](const QuadBoxes& boxes) {
          const Quad3 low = boxes.lower - start, high = boxes.upper - start;
          const Quad3 from{low.x * inverse.x, low.y * inverse.y, low.z * inverse.z},
              to{high.x * inverse.x, high.y * inverse.y, high.z * inverse.z};
          return at_most(
              greater(greater(lesser(from.x, to.x), lesser(from.y, to.y)), greater(lesser(from.z, to.z), splat(0))),
              lesser(lesser(greater(from.x, to.x), greater(from.y, to.y)),
                     lesser(greater(from.z, to.z), splat(static_cast<float>(reach)))));
        },
        [&](int facet) {
          const double distance =
              dot(normals[facet], vertices[facets[facet][0]] - origin) / dot(normals[facet], direction);
          if (!(distance >= 0 && distance < reach)) return false;
          const Double3 weights = corners_at(vertices, facets[facet]).project(dimension, origin + distance * direction);
          if (weights.x > -kRim && weights.y > -kRim && weights.z > -kRim) visit(FacetPoint{facet, weights, distance});
          return false;
        });
  }
};

}  // namespace vbc::kernels
