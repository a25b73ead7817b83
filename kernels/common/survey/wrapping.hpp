// One step of gift wrapping: the simplex that a face gets on one of its sides.
#pragma once

#include "common/survey/interior.hpp"

namespace vbc::kernels {

/// A face's vertices ascend. Its side is +1 where its normal points, and else −1.
struct FaceSide {
  Facet face;
  int32_t side;

  /// Never zero.
  [[nodiscard]] VBC_SHARED uint64_t key() const {
    return uint64_t{static_cast<uint32_t>(face[0])} << 32 | static_cast<uint32_t>(face[1]) << 17 |
           static_cast<uint32_t>(face[2]) << 2 | (side > 0 ? 1U : 0U);
  }
  [[nodiscard]] VBC_SHARED FaceSide other_side() const { return {face, -side}; }

  /// Its corners ascend.
  [[nodiscard]] VBC_SHARED Simplex with_apex(int apex, int dimension) const {
    const int third = dimension == 2 ? greater(face[1], apex) : face[2];
    return {lesser(face[0], apex), greater(face[0], lesser(face[1], apex)), greater(face[1], lesser(third, apex)),
            greater(third, apex)};
  }

  /// The face of that simplex opposite a corner, and the side of it on which the simplex lies.
  [[nodiscard]] VBC_SHARED FaceSide face_of(const Simplex& simplex, int apex, int corner, int dimension) const {
    const int place = apex == simplex[0] ? 0 : apex == simplex[1] ? 1 : apex == simplex[2] ? 2 : 3;
    return {opposite_face(simplex, corner, dimension), (place + corner) % 2 == 0 ? side : -side};
  }
};

/// A facet of the cage as a face, with the side on which the inside lies.
VBC_SHARED FaceSide inner_side(const Facet& facet, int dimension) {
  const int low = lesser(facet[0], facet[1]), high = greater(facet[0], facet[1]);
  const int last = dimension == 2 ? high : facet[2];
  const int swaps =
      static_cast<int>(facet[0] > facet[1]) + static_cast<int>(low > last) + static_cast<int>(high > last);
  return {{lesser(low, last), greater(low, lesser(high, last)), greater(high, last)}, swaps % 2 == 0 ? -1 : 1};
}

/// A cage's vertices, stretched and lifted onto a paraboloid. Their lower hull is a Delaunay triangulation.
struct LiftingView {
  int32_t dimension;
  const Double3* points;
  const double* heights;
  QuadTree tree;
};

/// The spheres through one face. A vertex's bulge says how far the sphere must swell to the face's front to reach it.
class Pencil {
 public:
  VBC_SHARED_CALL Pencil(const LiftingView& lifting, const FaceSide& front)
      : lifting_(lifting), corner_(lifting.points[front.face[0]]), height_(lifting.heights[front.face[0]]) {
    const bool is_flat = lifting.dimension == 2;
    const Double3 first = lifting.points[front.face[1]] - corner_,
                  second = is_flat ? Double3{0, 0, 1} : lifting.points[front.face[2]] - corner_;
    normal_ = static_cast<double>(front.side) * unit_of(first.cross(second));
    const double first_rise = lifting.heights[front.face[1]] - height_,
                 second_rise = is_flat ? 0 : lifting.heights[front.face[2]] - height_;
    slope_ = 1 / dot(first.cross(second), normal_) *
             (first_rise * second.cross(normal_) + second_rise * normal_.cross(first));
  }

  /// The vertex in front with the next smallest bulge, or -1.
  VBC_SHARED int next_apex() {
    const Found best = search(1, {INFINITY, -1});
    last_ = best;
    return best.vertex;
  }
  /// Whether the sphere through the last apex holds no vertex behind the face.
  [[nodiscard]] VBC_SHARED bool is_empty_behind() const { return search(-1, {last_.bulge, -1}).vertex < 0; }

 private:
  struct Found {
    double bulge;
    int vertex;

    [[nodiscard]] VBC_SHARED bool precedes(const Found& other) const {
      return bulge < other.bulge || (bulge == other.bulge && vertex < other.vertex);
    }
  };

  /// Jitter only lifts vertices, so those below a plane lie in the sphere in which it cuts the paraboloid. Its equation
  /// is about the corner, and so keeps its digits however large the sphere is.
  struct Sphere {
    Quad3 centre, twice_offset;
    Quad limit;
  };

  [[nodiscard]] VBC_SHARED Sphere sphere_of(double bulge) const {
    const Double3 centre = 0.5 * (slope_ + bulge * normal_), offset = centre - corner_;
    const double scale = 1 + fabs(offset.x) + fabs(offset.y) + fabs(offset.z);
    if (!(scale < 1e20)) return {splat3({}), splat3({}), splat(1e30F)};
    return {splat3(centre), splat3(2.0 * offset),
            splat(static_cast<float>(height_ - dot(corner_, corner_) + 4e-6 * scale))};
  }

  /// In front, the vertex that follows the last. Behind, any vertex within the sphere of `best`.
  [[nodiscard]] VBC_SHARED_CALL Found search(int side, Found best) const {
    const Quad3 corner = splat3(corner_), back = splat3(static_cast<double>(-side) * normal_);
    const Quad level = dot(back, corner);
    Sphere sphere = sphere_of(best.bulge);
    lifting_.tree.any_near_first(
        corner_,
        [&](const QuadBoxes& boxes, Quad /*squared*/) {
          const Quad3 nearest = Quad3{lesser(greater(sphere.centre.x, boxes.lower.x), boxes.upper.x),
                                      lesser(greater(sphere.centre.y, boxes.lower.y), boxes.upper.y),
                                      lesser(greater(sphere.centre.z, boxes.lower.z), boxes.upper.z)} -
                                corner;
          return at_most(boxes.least_along(back), level) &
                 at_most(dot(nearest, nearest - sphere.twice_offset), sphere.limit);
        },
        [&](int vertex) {
          const Double3 offset = lifting_.points[vertex] - corner_;
          const double distance = dot(normal_, offset);
          if (!(side * distance > 1e-9)) return false;
          const Found found{(lifting_.heights[vertex] - height_ - dot(slope_, offset)) / distance, vertex};
          if (side < 0 ? found.bulge <= best.bulge : !(last_.precedes(found) && found.precedes(best))) return false;
          best = found;
          sphere = sphere_of(best.bulge);
          return side < 0;
        });
    return best;
  }

  const LiftingView& lifting_;
  Double3 corner_, normal_, slope_;  // of the face, and of its lifted plane
  double height_;                    // of that corner
  Found last_{-INFINITY, -1};
};

struct Wrap {
  int16_t apex;   // -1 if the face has no simplex
  bool is_first;  // no vertex in front has a smaller bulge
  bool is_empty_behind;
};

/// Tries the few emptiest spheres, until fits(simplex). Behind a Delaunay face the first sphere is known to be empty.
template <class Fits>
VBC_SHARED Wrap wrap_face(const LiftingView& lifting, const FaceSide& open, bool is_delaunay, const Fits& fits) {
  Pencil spheres(lifting, open);
  constexpr int kMostTries = 4;
  for (int tries = 0; tries < kMostTries; ++tries) {
    const int apex = spheres.next_apex();
    if (apex < 0) break;
    if (fits(open.with_apex(apex, lifting.dimension)))
      return {static_cast<int16_t>(apex), tries == 0, tries == 0 && (is_delaunay || spheres.is_empty_behind())};
  }
  return {-1, false, false};
}

/// Where a hash table whose size is a power of two starts to look for a key.
VBC_SHARED size_t first_slot(uint64_t key, size_t size) { return (key * 0x9e3779b97f4a7c15 >> 32) & (size - 1); }

}  // namespace vbc::kernels
