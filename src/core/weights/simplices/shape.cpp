#include "weights/simplices/shape.hpp"

#include <algorithm>

namespace vbc {

using kernels::Double3;

SimplexShape::SimplexShape(const Domain& domain, const Simplex& simplex) : bounds_(bounds_of(domain, simplex)) {
  const Double3* vertices = domain.arrays().vertices.data();
  map_.setZero();
  for (int corner = 0; corner <= domain.dimension(); ++corner) {
    const kernels::FacetCorners face = corners_at(vertices, opposite_face(simplex, corner, domain.dimension()));
    const Double3 normal = face.normal(domain.dimension());
    const double height = dot(normal, vertices[simplex[corner]] - face.a);
    const Double3 slope{normal.x / height, normal.y / height, normal.z / height};
    map_(corner, 0) = slope.x;
    map_(corner, 1) = slope.y;
    map_(corner, 2) = slope.z;
    map_(corner, 3) = -dot(slope, face.a);
  }
}

Box bounds_of(const Domain& domain, const Simplex& simplex) {
  Box bounds(domain.vertices()[simplex[0]]);
  for (const int vertex : std::span(simplex).subspan(1)) bounds.extend(domain.vertices()[vertex]);
  return bounds;
}

int side_of(const Domain& domain, const Facet& face, int vertex) {
  const std::vector<exact::Point>& points = domain.grid_vertices();
  return domain.dimension() == 2 ? -exact::orient(points[face[0]], points[face[1]], points[vertex])
                                 : exact::orient(points[face[0]], points[face[1]], points[face[2]], points[vertex]);
}

}  // namespace vbc
