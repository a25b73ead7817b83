// What a Cage holds: the user's vertices, the domain in the unit box, and the map between the two.
#pragma once

#include "vbc/cage.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// Past these a cage is refused.
constexpr int kMaxCageVertices = 5000;
constexpr int kMaxCageFileVertices = 12 * kMaxCageVertices;  // a soup repeats each vertex about six times

/// The similarity that scales a cage into the unit box.
struct UnitBox {
  int dimension = 3;
  std::array<int, 3> axes{0, 1, 2};  // the user's axis for each of ours; in 2D the third is the plane's normal
  Vec3 origin = Vec3::Zero();        // along our axes
  double size = 1;

  /// The box around the listed vertices. It is 2D if they lie in an axis plane.
  static UnitBox around(const Points& vertices, const std::vector<int>& rows);

  /// Points with two columns are in the plane's own axes.
  [[nodiscard]] Vec3 to_unit(const Points& points, Eigen::Index row) const {
    Vec3 unit = Vec3::Zero();
    for (int axis = 0; axis < dimension; ++axis) {
      unit[axis] = (points(row, points.cols() == 2 ? axis : axes[axis]) - origin[axis]) / size;
    }
    return unit;
  }

  /// Throws Error unless the points are finite and not far from the box. Errors call them `what`, and number them from
  /// `first` + 1.
  void check(const Points& points, const char* what, size_t first = 0) const;
  /// Checks the points, and scales them all.
  [[nodiscard]] std::vector<Vec3> to_unit(const Points& points, const char* what) const;
  /// n × dimension
  [[nodiscard]] Points from_unit(const std::vector<Vec3>& points) const;
};

/// Throws Error unless the points are finite and have from `dimension` to 3 columns.
void check_points(const Points& points, int dimension, const char* what, size_t first = 0);
/// Throws Error unless the faces are m × 3, or none, and index `vertex_count` vertices.
void check_faces(const Faces& triangles, Eigen::Index vertex_count);
/// Throws Error if a cage has more vertices than `limit`, which is one of the two above.
void check_cage_size(size_t vertex_count, size_t limit);
/// Throws Error unless the pose has a finite position for each of the cage's vertices.
void check_pose(const CageData& cage, const Points& pose);

struct Character;

struct CageData {
  Points vertices;
  Faces facets;  // of those vertices
  std::vector<std::string> warnings;
  UnitBox box;
  std::vector<int>
      columns;  // the user's vertex for each of the domain's, ascending; repeated and unused ones have none
  Domain domain;
  Points colours = Points(0, 3);
  // The faces that the facets came from, if some had more than three corners. Only the matching of poses uses them.
  std::vector<std::vector<int>> polygons = {};
  std::shared_ptr<const Character> character = {};
};

/// The domain's number for one of the user's vertices. Throws Error, naming the `owner`, if it has none.
int domain_vertex(const Cage& cage, int vertex, const char* owner);

inline Cage to_cage(CageData data) { return Cage(std::make_shared<const CageData>(std::move(data))); }

/// Throws Error unless there is a colour for each vertex, or none.
void set_colours(const Points& colours, CageData& cage);

/// With z = 0 for n × 2.
std::vector<Vec3> to_vectors(const Points& points);
Points to_points(const std::vector<Vec3>& vectors, int columns = 3);

/// An edge repeats its last corner.
std::vector<Facet> to_facets(const Faces& faces);

/// m × corners
Faces to_faces(const std::vector<Facet>& facets, int corners);

/// A cage from facets that are closed and oriented already. Throws Error if they are not.
CageData cage_from_facets(Points vertices, Faces facets, const std::vector<int>& inner_vertices,
                          std::vector<std::string> warnings = {});

}  // namespace vbc
