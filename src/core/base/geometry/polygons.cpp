#include "base/geometry/polygons.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace vbc {
namespace {

/// Turns as seen along a polygon's mean normal.
class PolygonPlane {
 public:
  PolygonPlane(std::span<const Vec3> vertices, std::span<const int> polygon) : vertices_(vertices) {
    const Vec3& first = vertices[polygon[0]];
    for (size_t corner = 1; corner + 1 < polygon.size(); ++corner) {
      normal_ += (vertices[polygon[corner]] - first).cross(vertices[polygon[corner + 1]] - first);
    }
    tolerance_ = 1e-7 * normal_.norm();
    normal_.normalize();
  }

  [[nodiscard]] double turn(int a, int b, int c) const {
    return (vertices_[b] - vertices_[a]).cross(vertices_[c] - vertices_[a]).dot(normal_);
  }
  [[nodiscard]] bool turns_left(int a, int b, int c) const { return turn(a, b, c) > tolerance_; }
  [[nodiscard]] bool covers(const Facet& triangle, int vertex) const {
    const auto [a, b, c] = triangle;
    return vertex != a && vertex != b && vertex != c &&
           std::min({turn(a, b, vertex), turn(b, c, vertex), turn(c, a, vertex)}) >= -tolerance_;
  }
  [[nodiscard]] bool holds(int a, int b) const {
    const Vec3 edge = vertices_[b] - vertices_[a];
    return std::abs(edge.dot(normal_)) <= 1e-5 * edge.norm();
  }

 private:
  std::span<const Vec3> vertices_;
  Vec3 normal_ = Vec3::Zero();
  double tolerance_;
};

/// Cuts off the ear with the shortest new edge, until three corners are left or no ear is.
void clip_ears(std::span<const Vec3> vertices, const PolygonPlane& plane, std::vector<int>& corners,
               std::vector<Facet>& triangles) {
  while (corners.size() > 3) {
    const size_t size = corners.size();
    const auto ear_at = [&](size_t at) {
      return Facet{corners[(at + size - 1) % size], corners[at], corners[(at + 1) % size]};
    };
    size_t best = size;
    double shortest = std::numeric_limits<double>::infinity();
    for (size_t at = 0; at < size; ++at) {
      const Facet ear = ear_at(at);
      const double length = (vertices[ear[2]] - vertices[ear[0]]).squaredNorm();
      if (length < shortest && plane.turns_left(ear[0], ear[1], ear[2]) &&
          std::none_of(corners.begin(), corners.end(), [&](int vertex) { return plane.covers(ear, vertex); })) {
        shortest = length;
        best = at;
      }
    }
    if (best == size) return;
    triangles.push_back(ear_at(best));
    corners.erase(corners.begin() + static_cast<std::ptrdiff_t>(best));
  }
}

}  // namespace

void triangulate_polygon(std::span<const Vec3> vertices, std::span<const int> polygon, std::vector<Facet>& triangles) {
  std::vector<int> remainder;
  if (polygon.size() > 3) {
    const PolygonPlane plane(vertices, polygon);
    bool folds = false;
    for (size_t corner = 1; corner + 1 < polygon.size(); ++corner) {
      folds |= !plane.turns_left(polygon[0], polygon[corner], polygon[corner + 1]);
    }
    if (folds && (polygon.size() > 4 || plane.holds(polygon[0], polygon[1]))) {
      remainder.assign(polygon.begin(), polygon.end());
      clip_ears(vertices, plane, remainder, triangles);
      polygon = remainder;
    }
  }
  for (size_t corner = 1; corner + 1 < polygon.size(); ++corner) {
    triangles.push_back({polygon[0], polygon[corner], polygon[corner + 1]});
  }
}

size_t drop_repeats(Polygons& polygons) {
  std::erase_if(polygons, [](const std::vector<int>& polygon) { return polygon.size() < 2; });
  std::set<std::vector<int>> seen;
  return std::erase_if(polygons, [&](std::vector<int> corners) {
    std::sort(corners.begin(), corners.end());
    return !seen.insert(std::move(corners)).second;
  });
}

std::vector<Facet> outline_of(const Polygons& polygons) {
  std::map<std::pair<int, int>, int> face_counts;
  for (const std::vector<int>& polygon : polygons) {
    for (size_t corner = 0; corner < polygon.size(); ++corner) {
      face_counts[std::minmax(polygon[corner], polygon[(corner + 1) % polygon.size()])] += polygon.size() > 2 ? 1 : 0;
    }
  }
  std::vector<Facet> edges;
  for (const auto& [edge, faces] : face_counts) {
    if (faces < 2) edges.push_back({edge.first, edge.second, edge.second});
  }
  return edges;
}

}  // namespace vbc
