#include "plain_cages.hpp"

#include <algorithm>

#include "weights/cage/orientation.hpp"

namespace vbc::caging {
namespace {

struct Lattice {
  std::vector<Vec3> vertices;
  std::vector<std::array<int, 4>> faces;  // in 2D, only the first two corners count
};

Lattice lattice_of(int dimension, const Vec3& half_sides, Eigen::Array3i counts) {
  if (dimension == 2) counts.z() = 1;
  const Eigen::Array3i strides(1, counts.x(), counts.x() * counts.y()), last = counts - 1;
  Lattice lattice;
  for (int vertex = 0; vertex < counts.prod(); ++vertex) {
    const Eigen::Array3i at(vertex % counts.x(), vertex / strides.y() % counts.y(), vertex / strides.z());
    lattice.vertices.emplace_back(half_sides.array() * (2 * at - last).cast<double>() / last.max(1).cast<double>());
    for (int axis = 0; axis < dimension; ++axis) {
      const int across = (axis + 1) % dimension, along = (axis + 2) % 3;
      if ((at[axis] != 0 && at[axis] != last[axis]) || at[across] == last[across]) continue;
      const int next = vertex + strides[across];
      if (dimension == 2) {
        lattice.faces.push_back((at[axis] == 0) == (axis == 1) ? std::array{vertex, next, 0, 0}
                                                               : std::array{next, vertex, 0, 0});
      } else if (at[along] < last[along]) {
        auto& quad =
            lattice.faces.emplace_back(std::array{vertex, next, next + strides[along], vertex + strides[along]});
        if (at[axis] == 0) std::swap(quad[1], quad[3]);
      }
    }
  }
  return lattice;
}

}  // namespace

CageMesh lattice_around(const Shape& shape, const Eigen::Array3i& counts, double clearance) {
  const Lattice lattice = lattice_of(shape.dimension(), shape.half_sides.array() + clearance, counts);
  Faces faces(lattice.faces.size(), shape.dimension() == 2 ? 2 : 4);
  for (Eigen::Index row = 0; row < faces.rows(); ++row)
    std::copy_n(lattice.faces[row].begin(), faces.cols(), faces.row(row).begin());
  return {shape.to_user(lattice.vertices), std::move(faces)};
}

Boundary bounding_box(const Shape& shape, double clearance) {
  constexpr double kLeastAspect = 0.22;  // a little over tan 12°
  Vec3 half_sides = shape.half_sides.array() + clearance;
  if (shape.dimension() == 3) half_sides = half_sides.cwiseMax(kLeastAspect * half_sides.maxCoeff());
  const Lattice lattice = lattice_of(shape.dimension(), half_sides, {2, 2, 2});
  Boundary box{lattice.vertices, {}};
  for (const auto& [a, b, c, d] : lattice.faces) {
    box.facets.push_back({a, b, shape.dimension() == 2 ? b : c});
    if (shape.dimension() == 3) box.facets.push_back({a, c, d});
  }
  return box;
}

Boundary bounding_simplex(const Shape& shape, int axis, double clearance) {
  const int dimension = shape.dimension();
  const Vec3 across = Vec3::Unit(axis), up = Vec3::Unit((axis + 1) % dimension), along = Vec3::Unit((axis + 2) % 3);
  // A regular simplex's faces, of which the first two mirror each other.
  const double slope = dimension == 2 ? std::sqrt(3.0) : std::sqrt(2.0);
  std::vector<Vec3> normals{up + slope * across, up - slope * across, -up};
  if (dimension == 3) normals = {normals[0], normals[1], -up + slope * along, -up - slope * along};
  std::vector<double> offsets;
  for (Vec3& normal : normals) {
    normal.normalize();
    double furthest = -1;
    for (const Vec3& vertex : shape.vertices)
      furthest = std::max({furthest, normal.dot(vertex), normal.dot(reflected(vertex, 1U << axis))});
    offsets.push_back(furthest + clearance);
  }

  Boundary simplex;
  for (int corner = 0; corner <= dimension; ++corner) {
    Eigen::Matrix3d planes = Eigen::Matrix3d::Identity();
    Vec3 heights = Vec3::Zero();
    for (int k = 0; k < dimension; ++k) {
      planes.row(k) = normals[(corner + 1 + k) % (dimension + 1)];
      heights[k] = offsets[(corner + 1 + k) % (dimension + 1)];
    }
    simplex.vertices.emplace_back(planes.inverse() * heights);
  }
  for (int corner = 0; corner <= dimension; ++corner) {
    const Facet facet = opposite_face({0, 1, 2, dimension}, corner, dimension);
    const bool faces_out = facet_normal(corners_of(simplex.vertices, facet), dimension).dot(normals[corner]) > 0;
    simplex.facets.push_back(faces_out ? facet : flipped(facet, dimension));
  }
  return simplex;
}

}  // namespace vbc::caging
