// Finds the nearest point of a triangle soup.
#pragma once

#include "base/geometry/trees/box_tree.hpp"

namespace vbc {

class SurfaceTree {
 public:
  SurfaceTree() = default;
  /// A vertex that no triangle has counts too. The indices must be in range.
  SurfaceTree(std::vector<Vec3> vertices, std::vector<Facet> triangles);

  [[nodiscard]] const std::vector<Vec3>& vertices() const { return vertices_; }
  [[nodiscard]] const std::vector<Facet>& triangles() const { return triangles_; }

  struct Spot {
    Facet corners;
    Vec3 shares;  // of those
    double distance;
  };
  /// Where two parts of the surface cross at a vertex, that is the vertex's own part. There must be vertices.
  [[nodiscard]] Spot nearest(const Vec3& point) const;

 private:
  std::vector<Vec3> vertices_;
  std::vector<Facet> triangles_;
  BoxTree tree_;
};

}  // namespace vbc
