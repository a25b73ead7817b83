// A cage's vertices lifted onto a paraboloid, whose lower hull is a Delaunay triangulation under some metric.
#pragma once

#include "cage/domain.hpp"

namespace vbc {

class Lifting {
 public:
  /// A random stretch varies the triangulation, and jitter breaks the ties of vertices that share a sphere.
  Lifting(const Domain& domain, uint64_t seed);

  /// The spheres through one face. A vertex's bulge says how far the sphere must swell to the face's front to reach it.
  class Pencil {
   public:
    /// The front is that side_of the face.
    Pencil(const Lifting& lifting, const Facet& face, int side);

    /// The vertex in front with the next smallest bulge, or -1.
    int next_apex();
    /// Whether the sphere through the last apex holds no vertex behind the face.
    [[nodiscard]] bool is_empty_behind() const;

   private:
    /// Visits (bulge, vertex) for the vertices on one side, near ones first, that may be inside the sphere of `bulge`.
    /// `visit` can move that.
    template <class Visit>
    void search(int side, const double& bulge, const Visit& visit) const;

    const Lifting& lifting_;
    Vec3 corner_, normal_, slope_;  // of the face, and of its lifted plane
    double height_;                 // of that corner
    std::pair<double, int> last_{-std::numeric_limits<double>::infinity(), -1};
  };

 private:
  int dimension_;
  std::vector<Vec3> points_;  // stretched
  std::vector<double> heights_;
  BoxTree tree_;  // a leaf has kLeafSize consecutive vertices of order_
  std::vector<uint32_t> order_;
};

}  // namespace vbc
