#include "weights/simplices/lifting.hpp"

#include <algorithm>

#include "common/random.hpp"

namespace vbc {

kernels::Lifting lift(const Domain& domain, uint64_t seed) {
  const int dimension = domain.dimension();
  kernels::Random random(seed);
  Eigen::Matrix3d stretch = Eigen::Matrix3d::Identity();
  do {
    for (int row = 0; row < dimension; ++row) {
      for (int column = 0; column < dimension; ++column)
        stretch(row, column) = (row == column ? 1 : 0) + 0.45 * random.symmetric();
    }
  } while (stretch.determinant() < 0.2);
  kernels::Lifting lifting;
  lifting.dimension = dimension;
  std::vector<kernels::Double3>& points = lifting.points;
  std::vector<Box> boxes;
  for (const Vec3& vertex : domain.vertices())
    points.push_back(to_triple(boxes.emplace_back(Vec3(stretch * vertex)).min()));
  lifting.tree = BoxTree(boxes).in_quads();

  std::vector<double> shortest(points.size(), 1);
  for (const Facet& facet : domain.facets()) {
    for (int corner = 0; corner < dimension; ++corner) {
      const kernels::Double3 edge = points[facet[corner]] - points[facet[(corner + 1) % dimension]];
      shortest[facet[corner]] = std::min(shortest[facet[corner]], dot(edge, edge));
    }
  }
  for (size_t vertex = 0; vertex < points.size(); ++vertex)
    lifting.heights.push_back(dot(points[vertex], points[vertex]) + 2 * shortest[vertex] * random.uniform());
  return lifting;
}

}  // namespace vbc
