#pragma once

#include <memory>
#include <string>
#include <vector>

#include "vbc/types.hpp"

namespace vbc {

struct CageData;

/// A checked 2D or 3D cage. Copies are cheap and share their data.
class VBC_API Cage {
 public:
  /// `vertices` is K × 2 or K × 3. `faces` is m × 2 for the edges of a 2D cage, or m × 3 and wider for polygons.
  /// A cage whose vertices lie in an axis plane is 2D. Holes, soups and repeated vertices are mended, with a warning.
  /// Throws Error if it encloses nothing.
  Cage(const Points& vertices, const Faces& faces);

  /// The same for polygons of any mix of sizes; one with two corners is an edge.
  Cage(const Points& vertices, const std::vector<std::vector<int>>& polygons);

  /// A point cloud. Its inside is what lies behind `normals`, one for each point, or without them its convex hull.
  static Cage from_points(const Points& points, const Points& normals = {});

  /// This cage with its spare vertices as control points: those that lie inside it, and on no face or edge of its
  /// boundary. Each then moves a smooth neighbourhood.
  [[nodiscard]] Cage with_handles() const;

  [[nodiscard]] int dimension() const;
  /// K: the columns of the weights, and the rows of a pose.
  [[nodiscard]] int vertex_count() const;
  /// As they were given.
  [[nodiscard]] const Points& vertices() const;
  /// The boundary, facing outward: m × 2 edges in 2D, m × 3 triangles in 3D.
  [[nodiscard]] const Faces& facets() const;
  /// What had to be repaired or assumed, a sentence each.
  [[nodiscard]] const std::vector<std::string>& warnings() const;

  /// Throws Error unless the points are finite, have the columns for this cage, and are not absurdly far from it. The
  /// message calls them `what`.
  void check_points(const Points& points, const char* what = "the points") const;
  /// Whether the two have the same vertices and faces. Training may cut the quads of a symmetric cage anew, and a cage
  /// is the same as what its model made of it.
  [[nodiscard]] bool is_same_as(const Cage& trained) const;

  /// K × 3 from 0 to 1, or no rows. They stay with a model, for painting.
  [[nodiscard]] const Points& colours() const;
  [[nodiscard]] Cage with_colours(const Points& colours) const;

  /// For vbc's own use.
  explicit Cage(std::shared_ptr<const CageData> data) : data_(std::move(data)) {}
  [[nodiscard]] const CageData& data() const { return *data_; }

 private:
  std::shared_ptr<const CageData> data_;
};

}  // namespace vbc
