// The generalised winding number of a triangle soup, with each distant cluster taken as a dipole (Barill, Dickson,
// Schmidt, Levin and Jacobson, 2018). It is good to a few hundredths.
#pragma once

#include "base/geometry/geometry.hpp"

namespace vbc {

class WindingTree {
 public:
  WindingTree(const std::vector<Vec3>& vertices, const std::vector<Facet>& triangles);

  [[nodiscard]] double at(const Vec3& point) const {
    return triangles_.empty() ? 0 : sum(point, 1, 0, triangles_.size());
  }

 private:
  struct Cluster {
    Vec3 centre = Vec3::Zero(), area = Vec3::Zero();
    double radius = 0;
  };

  // Cluster c has the triangles [first, last), and its halves are the clusters 2c and 2c + 1.
  void build(size_t cluster, size_t first, size_t last);
  [[nodiscard]] double sum(const Vec3& point, size_t cluster, size_t first, size_t last) const;

  std::vector<Triangle> triangles_;
  std::vector<Cluster> clusters_;
};

}  // namespace vbc
