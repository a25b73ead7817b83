#include "weights/cage/domain.hpp"

namespace vbc {

Domain::Domain(int dimension, std::vector<Vec3> vertices, std::vector<Facet> facets) : vertices_(std::move(vertices)) {
  arrays_.dimension = dimension;
  arrays_.facets = std::move(facets);
  for (Vec3& vertex : vertices_) {
    grid_vertices_.push_back(exact::snap(to_triple(vertex)));
    const auto [x, y, z] = grid_vertices_.back();
    vertex = Vec3(static_cast<double>(x), static_cast<double>(y), static_cast<double>(z)) / kernels::kGridSteps;
    arrays_.vertices.push_back(to_triple(vertex));
    bounds_.extend(vertex);
  }
  std::vector<Box> boxes;
  std::vector<bool> on_boundary(vertices_.size());
  for (const Facet& facet : arrays_.facets) {
    const Triangle points = corners_of(vertices_, facet);
    const Box box = Box(points[0]).extend(points[1]).extend(points[2]);
    boxes.emplace_back(box.min().array() - kernels::kRim, box.max().array() + kernels::kRim);
    arrays_.normals.push_back(to_triple(facet_normal(points, dimension)));
    on_boundary[facet[0]] = on_boundary[facet[1]] = on_boundary[facet[2]] = true;
  }
  tree_ = BoxTree(boxes);
  boxes.clear();
  for (int vertex = 0; vertex < vertex_count(); ++vertex) {
    if (on_boundary[vertex]) continue;
    arrays_.inner_vertices.push_back(vertex);
    boxes.emplace_back(vertices_[vertex]);
  }
  inner_tree_ = BoxTree(boxes);
  arrays_.facet_tree = tree_.in_quads();
  arrays_.inner_tree = inner_tree_.in_quads();
}

bool Domain::contains(const Vec3& point) const { return bounds_.contains(point) && view().contains(to_triple(point)); }

FacetPoint Domain::closest_on(int facet, const Vec3& point) const { return view().closest_on(facet, to_triple(point)); }

FacetPoint Domain::closest(const Vec3& point) const { return view().closest(to_triple(point)); }

std::pair<int, double> Domain::nearest_inner_vertex(const Vec3& point, double reach) const {
  int nearest = -1;
  double squared_bound = reach * reach;
  if (inner_vertices().empty()) return {nearest, reach};
  inner_tree_.nearest(point, squared_bound, [&](int index) {
    const double squared = (vertices_[inner_vertices()[index]] - point).squaredNorm();
    if (squared >= squared_bound) return;
    squared_bound = squared;
    nearest = inner_vertices()[index];
  });
  return {nearest, std::sqrt(squared_bound)};
}

std::optional<FacetPoint> Domain::cast(const Vec3& origin, const Vec3& direction) const {
  FacetPoint first = view().cast(to_triple(origin), to_triple(direction));
  if (first.facet < 0) return std::nullopt;
  first.weights = to_triple(to_vector(first.weights).cwiseMax(0));
  return first;
}

bool Domain::crosses(const Facet& facet) const {
  const auto has_edge_through = [&](const Facet& edges, const Facet& face) {
    const std::array points{grid_vertices_[face[0]], grid_vertices_[face[1]], grid_vertices_[face[2]]};
    for (int edge = 0; edge < (dimension() == 2 ? 1 : 3); ++edge) {
      if (exact::crosses_facet(grid_vertices_[edges[edge]], grid_vertices_[edges[(edge + 1) % 3]], points, dimension()))
        return true;
    }
    return false;
  };
  const Box reach = Box(vertices_[facet[0]]).extend(vertices_[facet[1]]).extend(vertices_[facet[2]]);
  return tree_.any(
      [&](const Box& box) { return box.intersects(reach); },
      [&](int other) { return has_edge_through(facet, facets()[other]) || has_edge_through(facets()[other], facet); });
}

std::vector<double> Domain::vertex_clearances() const {
  const BoxTree tree(std::vector<Box>(vertices_.begin(), vertices_.end()));
  std::vector<double> clearances;
  for (int vertex = 0; vertex < vertex_count(); ++vertex) {
    double squared = 4;
    tree.nearest(vertices_[vertex], squared, [&](int other) {
      if (other != vertex) squared = std::min(squared, (vertices_[other] - vertices_[vertex]).squaredNorm());
    });
    clearances.push_back(std::sqrt(squared));
  }
  for (const int vertex : inner_vertices())
    clearances[vertex] = std::min(clearances[vertex], closest(vertices_[vertex]).distance);
  return clearances;
}

std::optional<std::pair<int, int>> Domain::find_self_intersection() const {
  for (int facet = 0; facet < static_cast<int>(facets().size()); ++facet) {
    for (int edge = 0; edge < (dimension() == 2 ? 1 : 3); ++edge) {
      const int start = facets()[facet][edge], end = facets()[facet][(edge + 1) % 3];
      const Box reach = Box(vertices_[start]).extend(vertices_[end]);
      int crossed = -1;
      if (tree_.any([&](const Box& box) { return box.intersects(reach); },
                    [&](int other) {
                      crossed = other;
                      const auto [a, b, c] = facets()[other];
                      if (a == start || b == start || c == start || a == end || b == end || c == end) return false;
                      return exact::crosses_facet(grid_vertices_[start], grid_vertices_[end], grid_corners(other),
                                                  dimension());
                    })) {
        return std::pair(crossed, facet);
      }
    }
  }
  return std::nullopt;
}

}  // namespace vbc
