// A cage while it is being simplified. Only the part on the positive side of each mirror plane is kept, so the cage is
// symmetric by construction. That part is open along the planes, and nowhere else.
#pragma once

#include <optional>

#include "voxels/voxels.hpp"

namespace vbc::caging {

/// The one way in which a surface changes: a patch of facets gives way to a fan around a single vertex, its apex.
/// Moving a vertex, collapsing an edge and flipping one are all of this kind.
struct Edit {
  int apex;
  int merged;  // a vertex that goes, or the apex
  Planes planes;
  std::vector<int> patch;
  std::vector<Facet> fan;  // in 3D the apex is each one's first corner
  int serial;              // the next face's, when the edit was made
};

class Surface {
 public:
  struct Face {
    Facet corners;
    Box box;
    int serial;  // how many faces were made before it
  };

  /// The boundary of a solid, which must be symmetric in the planes.
  Surface(const Voxels& solid, Planes mirrors);

  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] Planes mirrors() const { return mirrors_; }
  /// The whole cage's vertices, mirror images included.
  [[nodiscard]] int vertex_count() const { return vertex_count_; }
  /// How many of those a vertex on these planes stands for.
  [[nodiscard]] int images(Planes planes) const;
  /// The image of a point on the side that is kept.
  [[nodiscard]] Vec3 folded(Vec3 point) const {
    for (int axis = 0; axis < 3; ++axis) point[axis] = has_axis(mirrors_, axis) ? std::abs(point[axis]) : point[axis];
    return point;
  }
  /// How many fewer there would be.
  [[nodiscard]] int saving(int first, int second) const;
  [[nodiscard]] std::vector<int> vertices() const;
  [[nodiscard]] std::vector<int> neighbours(int vertex) const;
  /// Each one once, from its lower vertex.
  [[nodiscard]] std::vector<std::pair<int, int>> edges() const;
  [[nodiscard]] bool has_edge(int one, int other) const {
    return face_with(one, other) >= 0 || face_with(other, one) >= 0;
  }
  [[nodiscard]] const Vec3& position(int vertex) const { return positions_[vertex]; }
  [[nodiscard]] Planes planes(int vertex) const { return planes_[vertex]; }
  [[nodiscard]] const std::vector<int>& faces_at(int vertex) const { return faces_at_[vertex]; }
  [[nodiscard]] const Face& face(int index) const { return faces_[index]; }
  [[nodiscard]] Triangle corners(int index) const { return corners_of(positions_, faces_[index].corners); }
  /// A facet's corners, with one vertex moved.
  [[nodiscard]] Triangle corners(const Facet& facet, int moved, const Vec3& to) const {
    const auto at = [&](int vertex) { return vertex == moved ? to : positions_[vertex]; };
    return {at(facet[0]), at(facet[1]), at(facet[2])};
  }
  /// Midway between an edit's two vertices, on its mirror planes.
  [[nodiscard]] Vec3 middle(const Edit& edit) const {
    return onto_planes((positions_[edit.apex] + positions_[edit.merged]) / 2, edit.planes);
  }
  /// The face that has the edge in this direction, or -1.
  [[nodiscard]] int face_with(int from, int to) const;
  [[nodiscard]] std::vector<int> faces_meeting(const Box& box) const;

  // Each of these gives no edit if the surface would not stay a manifold of the same topology.
  [[nodiscard]] std::optional<Edit> move(int vertex) const { return fan_over(vertex, vertex, faces_at_[vertex]); }
  [[nodiscard]] std::optional<Edit> collapse(int first, int second) const;
  /// Turns the edge of a face that lies opposite the vertex, so that it ends at the vertex.
  [[nodiscard]] std::optional<Edit> flip(int vertex, int face) const;

  /// Whether the edit's patch is still as it was when the edit was made.
  [[nodiscard]] bool is_current(const Edit& edit) const;
  void apply(const Edit& edit, const Vec3& apex);
  /// Sizes the grid that finds nearby faces for the faces as they are now.
  void rebuild_grid();

  /// The whole cage.
  [[nodiscard]] Boundary unfolded() const;

 private:
  [[nodiscard]] std::optional<Edit> fan_over(int apex, int merged, std::vector<int> patch) const;
  [[nodiscard]] bool is_disc(const Edit& edit) const;
  [[nodiscard]] std::span<const int> corner_span(const Facet& facet) const {
    return std::span(facet).first(dimension_);
  }
  void add_face(const Facet& corners);
  void remove_face(int index);
  template <class Visit>
  void for_each_cell(const Box& box, const Visit& visit) const;

  int dimension_;
  Planes mirrors_;
  int vertex_count_ = 0;
  int next_serial_ = 0;
  std::vector<Vec3> positions_;
  std::vector<Planes> planes_;
  std::vector<std::vector<int>> faces_at_;  // empty for a vertex that has gone
  std::vector<Face> faces_;                 // one that has gone has an empty box
  std::vector<int> free_faces_;

  Vec3 grid_origin_ = Vec3::Zero();
  double cell_size_ = 1;
  Eigen::Array3i grid_size_{1, 1, 1};
  std::vector<std::vector<int>> cells_{1};
};

}  // namespace vbc::caging
