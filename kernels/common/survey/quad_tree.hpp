// A tree of boxes with four to a branch. The boxes are in single precision, and grown by more than that loses.
#pragma once

#include "common/survey/quad.hpp"

namespace vbc::kernels {

constexpr double kQuadMargin = 2e-6;

struct QuadBranch {
  Float4 lower[3], upper[3];
  int32_t children[4];  // a branch, or ~item
  uint32_t lanes;       // a bit for each child that there is
};

struct QuadBoxes {
  Quad3 lower, upper;

  /// From the point to each box's nearest one.
  [[nodiscard]] VBC_SHARED Quad3 offsets(const Quad3& point) const {
    return Quad3{lesser(greater(point.x, lower.x), upper.x), lesser(greater(point.y, lower.y), upper.y),
                 lesser(greater(point.z, lower.z), upper.z)} -
           point;
  }
  [[nodiscard]] VBC_SHARED Quad squared_distances(const Quad3& point) const {
    const Quad3 apart = offsets(point);
    return dot(apart, apart);
  }
  /// The least that a point of each box has along this direction.
  [[nodiscard]] VBC_SHARED Quad least_along(const Quad3& way) const {
    return lesser(way.x * lower.x, way.x * upper.x) + lesser(way.y * lower.y, way.y * upper.y) +
           lesser(way.z * lower.z, way.z * upper.z);
  }
  [[nodiscard]] VBC_SHARED unsigned meeting(const QuadBoxes& other) const {
    const Quad3 above = lower - other.upper, below = other.lower - upper;
    return at_most(greater(greater(greater(above.x, above.y), greater(above.z, below.x)), greater(below.y, below.z)),
                   splat(0));
  }
};

/// Branch 0 is the root, even where there is no item.
struct QuadTree {
  /// A balanced binary tree of 2³⁰ items gives 15 levels, and each leaves three children waiting.
  static constexpr int kMostWaiting = 48;

  const QuadBranch* branches;

  /// Visits each item whose enclosing boxes are all in the mask that enter(boxes) gives, until `visit` returns true.
  /// Returns whether it did.
  template <class Enter, class Visit>
  VBC_SHARED bool any(const Enter& enter, const Visit& visit) const {
    int32_t waiting[kMostWaiting];
    waiting[0] = 0;
    for (int count = 1; count > 0;) {
      const QuadBranch& branch = branches[waiting[--count]];
      for (unsigned lanes = branch.lanes & enter(boxes_of(branch)); lanes != 0; lanes &= lanes - 1) {
        const int32_t child = branch.children[first_lane(lanes)];
        if (child >= 0) {
          waiting[count++] = child;
        } else if (visit(~child)) {
          return true;
        }
      }
    }
    return false;
  }

  /// The same for a search that narrows as it goes. Of a branch's children, the one nearest to the point comes first.
  /// `enter` gets the squared distances too.
  template <class Enter, class Visit>
  VBC_SHARED bool any_near_first(const Double3& point, const Enter& enter, const Visit& visit) const {
    const Quad3 centre = splat3(point);
    int32_t waiting[kMostWaiting];
    waiting[0] = 0;
    for (int count = 1; count > 0;) {
      const int32_t next = waiting[--count];
      if (next < 0) {
        if (visit(~next)) return true;
        continue;
      }
      const QuadBranch& branch = branches[next];
      const QuadBoxes boxes = boxes_of(branch);
      const Quad squared = boxes.squared_distances(centre);
      unsigned lanes = branch.lanes & enter(boxes, squared);
      if (lanes == 0) continue;
      Float4 distances;
      store_quad(squared, distances);
      int nearest = first_lane(lanes);
      while ((lanes &= lanes - 1) != 0) {
        const int lane = first_lane(lanes);
        const bool is_nearer = distances.at[lane] < distances.at[nearest];
        waiting[count++] = branch.children[is_nearer ? nearest : lane];
        nearest = is_nearer ? lane : nearest;
      }
      waiting[count++] = branch.children[nearest];
    }
    return false;
  }

 private:
  VBC_SHARED static QuadBoxes boxes_of(const QuadBranch& branch) {
    return {load_quads(branch.lower), load_quads(branch.upper)};
  }
};

}  // namespace vbc::kernels
