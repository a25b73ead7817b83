#include "simplices/shape.hpp"

#include <algorithm>

namespace vbc {
namespace {

/// Vertices that were meant to be collinear or coplanar are so only to the precision of their file.
constexpr double kTouching = 1e-6;

bool touches(const Domain& domain, const Simplex& simplex, const SimplexShape& shape, const Vec3& point) {
  const int dimension = domain.dimension();
  const Eigen::Vector4d lambda = shape.barycentric(point);
  if (lambda.minCoeff() >= 0) return true;
  for (int corner = 0; corner <= dimension; ++corner) {
    if (lambda[corner] < 0 && lambda[corner] * shape.height(corner) < -kTouching) return false;
  }
  for (int corner = 0; corner <= dimension; ++corner) {
    const Triangle face = corners_of(domain.vertices(), opposite_face(simplex, corner, dimension));
    if ((interpolate(face, closest_on_facet(face, dimension, point)) - point).norm() <= kTouching) return true;
  }
  return false;
}

}  // namespace

SimplexShape::SimplexShape(const Domain& domain, const Simplex& simplex) : dimension_(domain.dimension()) {
  map_.setZero();
  for (int corner = 0; corner <= dimension_; ++corner) {
    const Vec3& apex = domain.vertices()[simplex[corner]];
    const Triangle face = corners_of(domain.vertices(), opposite_face(simplex, corner, dimension_));
    const Vec3 normal = facet_normal(face, dimension_), slope = normal / normal.dot(apex - face[0]);
    map_.row(corner) << slope.transpose(), -slope.dot(face[0]);
    bounds_.extend(apex);
    for (const Vec3& other : face) longest_edge_ = std::max(longest_edge_, (other - apex).norm());
  }
}

double SimplexShape::fatness() const {
  if (!map_.allFinite()) return 0;
  return 1 / (map_.leftCols<3>().rowwise().norm().maxCoeff() * longest_edge_);
}

int side_of(const Domain& domain, const Facet& face, int vertex) {
  const std::vector<exact::Point>& points = domain.grid_vertices();
  return domain.dimension() == 2 ? -exact::orient(points[face[0]], points[face[1]], points[vertex])
                                 : exact::orient(points[face[0]], points[face[1]], points[face[2]], points[vertex]);
}

std::pair<Facet, int> inner_side(const Facet& facet, int dimension) {
  Facet face = facet;
  if (dimension == 2) face[2] = std::max(face[0], face[1]);
  std::sort(face.begin(), face.end());
  int swaps = static_cast<int>(facet[0] > facet[1]);
  if (dimension == 3) swaps += static_cast<int>(facet[0] > facet[2]) + static_cast<int>(facet[1] > facet[2]);
  return {face, swaps % 2 == 0 ? -1 : 1};
}

bool is_interior(const Domain& domain, const Simplex& simplex) {
  const SimplexShape shape(domain, simplex);
  if (shape.fatness() < kLeastFatness) return false;
  const std::vector<exact::Point>& grid = domain.grid_vertices();
  const exact::OpenSimplex open({grid[simplex[0]], grid[simplex[1]], grid[simplex[2]], grid[simplex[3]]},
                                domain.dimension());
  const Box reach(shape.bounds().min().array() - kTouching, shape.bounds().max().array() + kTouching);
  const auto holds = [&](int vertex) {
    return reach.contains(domain.vertices()[vertex]) &&
           std::find(simplex.begin(), simplex.end(), vertex) == simplex.end() &&
           touches(domain, simplex, shape, domain.vertices()[vertex]);
  };
  const auto obstructs = [&](int facet) {
    return open.meets(domain.grid_corners(facet)) || std::ranges::any_of(domain.facets()[facet], holds);
  };
  // A long simplex fills little of its box, so boxes are tested against its faces too.
  const auto may_meet = [&](const Box& box) { return box.intersects(reach) && shape.may_meet(box, kTouching); };
  if (domain.inner_tree().any(may_meet, [&](int index) { return holds(domain.inner_vertices()[index]); })) return false;
  if (domain.facet_tree().any(may_meet, obstructs)) return false;
  // No facet enters it, so one of its points decides for all.
  Vec3 inner = Vec3::Zero();
  for (const int vertex : simplex) inner += domain.vertices()[vertex] / 4;
  return domain.contains(inner);
}

}  // namespace vbc
