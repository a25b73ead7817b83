// What a cage must hold, scaled so that its box has its middle at the origin and a longest side of one.
#pragma once

#include "vbc/caging.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::caging {

/// A bit for each axis. The mirror plane of an axis is where that coordinate is zero.
using Planes = unsigned;

inline bool has_axis(Planes planes, int axis) { return (planes >> axis & 1U) != 0; }

inline Vec3 reflected(Vec3 point, Planes planes) {
  for (int axis = 0; axis < 3; ++axis) point[axis] *= has_axis(planes, axis) ? -1 : 1;
  return point;
}

inline Vec3 onto_planes(const Vec3& point, Planes planes) { return (point + reflected(point, planes)) / 2; }

struct Shape {
  /// Throws Error unless there are finite vertices that do not all coincide, and faces that index them.
  Shape(const Points& given, const Faces& faces);

  [[nodiscard]] int dimension() const { return frame.dimension; }
  [[nodiscard]] Triangle piece(size_t index) const { return corners_of(vertices, pieces[index]); }
  [[nodiscard]] double clearance_share(size_t index) const {
    if (clearance_shares.empty()) return 1;
    return std::min(
        {clearance_shares[pieces[index][0]], clearance_shares[pieces[index][1]], clearance_shares[pieces[index][2]]});
  }
  [[nodiscard]] std::vector<int> one_vertex_of_each_part() const;
  /// In the user's units, with as many columns as the user's vertices have.
  [[nodiscard]] Points to_user(const std::vector<Vec3>& points) const;

  enum class Kind { closed_surface, open_surface, curves, points };

  UnitBox frame;
  Eigen::Index columns;
  Vec3 half_sides;
  std::vector<Vec3> vertices;
  std::vector<Facet> pieces;  // triangles; an edge repeats its last corner, and a point its only one
  Kind kind;
  std::vector<double> clearance_shares =
      {};  // how much of the clearance each vertex keeps; empty if all keep all of it
};

/// A closed boundary around a shape, in the shape's scale.
struct Boundary {
  std::vector<Vec3> vertices;
  std::vector<Facet> facets;

  /// In 2D, the area.
  [[nodiscard]] double volume(int dimension) const;
};

/// The signed volume, or area, between a facet and the origin.
inline double cone_volume(const Triangle& facet, int dimension) {
  return dimension == 2 ? facet[0].cross(facet[1]).z() / 2 : facet[0].cross(facet[1]).dot(facet[2]) / 6;
}

}  // namespace vbc::caging
