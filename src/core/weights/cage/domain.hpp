// The region inside a closed, oriented cage in the unit box.
#pragma once

#include <optional>
#include <vector>

#include "base/geometry/geometry.hpp"
#include "base/geometry/trees/box_tree.hpp"
#include "surveying.hpp"

namespace vbc {

using kernels::FacetPoint;

class Domain {
 public:
  /// Snaps the vertices to the grid of the exact predicates.
  Domain(int dimension, std::vector<Vec3> vertices, std::vector<Facet> facets);

  [[nodiscard]] int dimension() const { return arrays_.dimension; }
  [[nodiscard]] int vertex_count() const { return static_cast<int>(vertices_.size()); }
  [[nodiscard]] const std::vector<Vec3>& vertices() const { return vertices_; }
  [[nodiscard]] const std::vector<exact::Point>& grid_vertices() const { return grid_vertices_; }
  [[nodiscard]] const std::vector<Facet>& facets() const { return arrays_.facets; }
  /// The vertices that no facet has, as a point cloud may have within its hull.
  [[nodiscard]] const std::vector<int>& inner_vertices() const { return arrays_.inner_vertices; }
  [[nodiscard]] const BoxTree& facet_tree() const { return tree_; }
  /// Its items index inner_vertices().
  [[nodiscard]] const BoxTree& inner_tree() const { return inner_tree_; }
  [[nodiscard]] const Box& bounds() const { return bounds_; }
  /// All this as the kernels read it.
  [[nodiscard]] const kernels::CageArrays& arrays() const { return arrays_; }
  [[nodiscard]] kernels::CageView view() const { return arrays_.view(kernels::kHostMemory); }

  [[nodiscard]] Triangle corners(int facet) const { return corners_of(vertices_, facets()[facet]); }
  [[nodiscard]] std::array<exact::Point, 3> grid_corners(int facet) const {
    return {grid_vertices_[facets()[facet][0]], grid_vertices_[facets()[facet][1]], grid_vertices_[facets()[facet][2]]};
  }

  /// Whether the winding number is positive, so overlapping parts count as their union.
  [[nodiscard]] bool contains(const Vec3& point) const;
  [[nodiscard]] FacetPoint closest(const Vec3& point) const;
  [[nodiscard]] FacetPoint closest_on(int facet, const Vec3& point) const;
  /// The nearest inner vertex within `reach`, or -1, and its distance.
  [[nodiscard]] std::pair<int, double> nearest_inner_vertex(const Vec3& point, double reach) const;
  /// Where a ray first meets the boundary; `direction` has length one.
  [[nodiscard]] std::optional<FacetPoint> cast(const Vec3& origin, const Vec3& direction) const;
  /// A facet that an edge of the cage passes through, and that edge's facet.
  [[nodiscard]] std::optional<std::pair<int, int>> find_self_intersection() const;
  /// Whether an edge of this facet on the cage's vertices passes through one of the cage's facets, or the other way
  /// round.
  [[nodiscard]] bool crosses(const Facet& facet) const;
  /// Each vertex's distance from the nearest other one or, for an inner vertex, from the boundary if that is nearer.
  [[nodiscard]] std::vector<double> vertex_clearances() const;

 private:
  std::vector<Vec3> vertices_;
  std::vector<exact::Point> grid_vertices_;
  kernels::CageArrays arrays_;
  BoxTree tree_, inner_tree_;
  Box bounds_;
};

}  // namespace vbc
