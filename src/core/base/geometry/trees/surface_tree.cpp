#include "base/geometry/trees/surface_tree.hpp"

namespace vbc {

SurfaceTree::SurfaceTree(std::vector<Vec3> vertices, std::vector<Facet> triangles)
    : vertices_(std::move(vertices)), triangles_(std::move(triangles)) {
  std::vector<bool> is_used(vertices_.size());
  for (const Facet& triangle : triangles_) {
    for (const int corner : triangle) is_used[corner] = true;
  }
  for (int vertex = 0; vertex < std::ssize(vertices_); ++vertex) {
    if (!is_used[vertex]) triangles_.push_back({vertex, vertex, vertex});
  }
  std::vector<Box> boxes;
  boxes.reserve(triangles_.size());
  for (const auto [a, b, c] : triangles_) boxes.push_back(Box(vertices_[a]).extend(vertices_[b]).extend(vertices_[c]));
  if (!boxes.empty()) tree_ = BoxTree(boxes);
}

SurfaceTree::Spot SurfaceTree::nearest(const Vec3& point) const {
  Spot spot{triangles_[0], Vec3::UnitX(), 0};
  double least = std::numeric_limits<double>::infinity();
  tree_.nearest(point, least, [&](int item) {
    const Triangle corners = corners_of(vertices_, triangles_[item]);
    Vec3 shares = closest_on_facet(corners, 3, point);
    if (!shares.allFinite()) shares = Vec3::UnitX();
    const double squared = (interpolate(corners, shares) - point).squaredNorm(),
                 cost = squared + 1e-10 * (1 - shares.maxCoeff());
    if (cost >= least) return;
    least = cost;
    spot = {triangles_[item], shares, std::sqrt(squared)};
  });
  return spot;
}

}  // namespace vbc
