#include "cage/domain.hpp"

namespace vbc {
namespace {

/// A ray this close to a facet's rim, in barycentric coordinates, may hit either neighbour or both.
constexpr double kRim = 1e-9;

}  // namespace

Domain::Domain(int dimension, std::vector<Vec3> vertices, std::vector<Facet> facets)
    : dimension_(dimension), vertices_(std::move(vertices)), facets_(std::move(facets)) {
  for (Vec3& vertex : vertices_) {
    grid_vertices_.push_back(exact::snap(vertex));
    vertex = grid_vertices_.back().cast<double>() / exact::kGrid;
    bounds_.extend(vertex);
  }
  std::vector<Box> boxes;
  for (size_t facet = 0; facet < facets_.size(); ++facet) {
    const Triangle points = corners(static_cast<int>(facet));
    const Box box = Box(points[0]).extend(points[1]).extend(points[2]);
    boxes.emplace_back(box.min().array() - kRim, box.max().array() + kRim);
    normals_.push_back(facet_normal(points, dimension));
  }
  tree_ = BoxTree(boxes);
  std::vector<bool> on_boundary(vertices_.size());
  for (const Facet& facet : facets_) on_boundary[facet[0]] = on_boundary[facet[1]] = on_boundary[facet[2]] = true;
  for (int vertex = 0; vertex < vertex_count(); ++vertex) {
    if (!on_boundary[vertex]) inner_vertices_.push_back(vertex);
  }
  boxes.clear();
  for (const int vertex : inner_vertices_) boxes.emplace_back(vertices_[vertex]);
  inner_tree_ = BoxTree(boxes);
}

template <class Visit>
void Domain::along_ray(const Vec3& origin, const Vec3& direction, const double& reach, const Visit& visit) const {
  const Eigen::Array3d inverse = (direction.array() == 0).select(1e-300, direction.array()).inverse();
  const auto enter = [&](const Box& box) {
    const Eigen::Array3d low = (box.min() - origin).array() * inverse, high = (box.max() - origin).array() * inverse;
    return std::max(low.min(high).maxCoeff(), 0.0) <= std::min(low.max(high).minCoeff(), reach);
  };
  tree_.any(enter, [&](int facet) {
    const double distance = normals_[facet].dot(vertices_[facets_[facet][0]] - origin) / normals_[facet].dot(direction);
    if (!(distance >= 0 && distance < reach)) return false;
    const Vec3 weights = project_onto_facet(corners(facet), dimension_, origin + distance * direction);
    if (weights.minCoeff() > -kRim) visit(BoundaryPoint{facet, weights, distance});
    return false;
  });
}

bool Domain::contains(const Vec3& point) const {
  if (!bounds_.contains(point)) return false;
  const Vec3 direction = dimension_ == 2 ? Vec3(0.8191725134, 0.5735465048, 0) : Vec3(0.2311, 0.3719, 0.8991);
  int crossings = 0;
  bool doubtful = false;
  along_ray(point, direction, 4, [&](const BoundaryPoint& hit) {
    crossings += normals_[hit.facet].dot(direction) > 0 ? 1 : -1;
    doubtful |= hit.weights.head(dimension_).minCoeff() < kRim;
  });
  return doubtful ? winding_number(vertices_, facets_, dimension_, point) > 0.5 : crossings > 0;
}

BoundaryPoint Domain::closest_on(int facet, const Vec3& point) const {
  const Triangle points = corners(facet);
  const Vec3 weights = closest_on_facet(points, dimension_, point);
  return {facet, weights, (interpolate(points, weights) - point).norm()};
}

BoundaryPoint Domain::closest(const Vec3& point) const {
  BoundaryPoint best;
  double squared_bound = best.distance;
  tree_.nearest(point, squared_bound, [&](int facet) {
    const double height = normals_[facet].dot(point - vertices_[facets_[facet][0]]);
    if (height * height > squared_bound * normals_[facet].squaredNorm()) return;
    const BoundaryPoint candidate = closest_on(facet, point);
    if (candidate.distance < best.distance) {
      best = candidate;
      squared_bound = best.distance * best.distance;
    }
  });
  return best;
}

std::pair<int, double> Domain::nearest_inner_vertex(const Vec3& point, double reach) const {
  int nearest = -1;
  double squared_bound = reach * reach;
  if (inner_vertices_.empty()) return {nearest, reach};
  inner_tree_.nearest(point, squared_bound, [&](int index) {
    const double squared = (vertices_[inner_vertices_[index]] - point).squaredNorm();
    if (squared >= squared_bound) return;
    squared_bound = squared;
    nearest = inner_vertices_[index];
  });
  return {nearest, std::sqrt(squared_bound)};
}

std::optional<BoundaryPoint> Domain::cast(const Vec3& origin, const Vec3& direction) const {
  BoundaryPoint first;
  along_ray(origin, direction, first.distance, [&](const BoundaryPoint& hit) { first = hit; });
  if (first.facet < 0) return std::nullopt;
  first.weights = first.weights.cwiseMax(0);
  return first;
}

bool Domain::crosses(const Facet& facet) const {
  const auto has_edge_through = [&](const Facet& edges, const Facet& face) {
    const std::array points{grid_vertices_[face[0]], grid_vertices_[face[1]], grid_vertices_[face[2]]};
    for (int edge = 0; edge < (dimension_ == 2 ? 1 : 3); ++edge) {
      if (exact::crosses_facet(grid_vertices_[edges[edge]], grid_vertices_[edges[(edge + 1) % 3]], points, dimension_))
        return true;
    }
    return false;
  };
  const Box reach = Box(vertices_[facet[0]]).extend(vertices_[facet[1]]).extend(vertices_[facet[2]]);
  return tree_.any(
      [&](const Box& box) { return box.intersects(reach); },
      [&](int other) { return has_edge_through(facet, facets_[other]) || has_edge_through(facets_[other], facet); });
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
  for (const int vertex : inner_vertices_)
    clearances[vertex] = std::min(clearances[vertex], closest(vertices_[vertex]).distance);
  return clearances;
}

std::optional<std::pair<int, int>> Domain::find_self_intersection() const {
  for (int facet = 0; facet < static_cast<int>(facets_.size()); ++facet) {
    for (int edge = 0; edge < (dimension_ == 2 ? 1 : 3); ++edge) {
      const int start = facets_[facet][edge], end = facets_[facet][(edge + 1) % 3];
      const Box reach = Box(vertices_[start]).extend(vertices_[end]);
      int crossed = -1;
      if (tree_.any([&](const Box& box) { return box.intersects(reach); },
                    [&](int other) {
                      crossed = other;
                      return exact::crosses_facet(grid_vertices_[start], grid_vertices_[end], grid_corners(other),
                                                  dimension_);
                    })) {
        return std::pair(crossed, facet);
      }
    }
  }
  return std::nullopt;
}

}  // namespace vbc
