#include "voxels/clouds.hpp"

#include "shape/neighbours.hpp"

namespace vbc::caging {

double join_points(Shape& cloud, int threads) {
  const Neighbours neighbours(cloud.vertices);
  const double radius = neighbours.usual_radius(0.9, threads);
  constexpr size_t kMostSparsePoints = 4000;
  for (size_t point = 0; point < cloud.vertices.size() && cloud.vertices.size() <= kMostSparsePoints; ++point) {
    const Neighbours::Found found = neighbours.of(point);
    for (size_t k = 1; k < found.count && std::sqrt(found.squared_distances[k]) <= radius; ++k) {
      const auto other = static_cast<int>(found.points[k]);
      cloud.pieces.push_back({static_cast<int>(point), other, other});
    }
  }
  return std::min(0.75 * radius, 0.25);
}

}  // namespace vbc::caging
