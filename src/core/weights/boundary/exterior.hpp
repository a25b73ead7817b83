// The weights of points outside the cage.
#pragma once

#include "vbc/binding.hpp"
#include "weights/boundary/patches.hpp"

namespace vbc {

inline OutsideReport merged(OutsideReport first, OutsideReport second) {
  return {first.count + second.count, std::max(first.largest_distance, second.largest_distance)};
}

/// A point outside takes the average of the boundary's weights near it. The least change to the weights of the nearby
/// corners and anchors then moves their mean position to the point. An anchor lies well inside a patch, so the lever is
/// long and the weights stay small; and close to a patch they continue with the slope that they have inside.
class Exterior {
 public:
  /// The domain must outlive it.
  Exterior(const Domain& domain, std::vector<Patch> patches);

  struct Anchor {
    Vec3 position;
    int vertex = -1;  // where the cage has no thickness, the anchor is a cage vertex off the patch's plane
  };

  /// The point's weights are the sum, over its terms, of share · (the boundary's weights at `spot`), `for_corners` on
  /// the patch's corners, and for_anchor · (the weights at the patch's anchor).
  struct Term {
    int patch;
    Vec3 spot;  // as weights of the corners
    double share;
    Vec3 for_corners;
    double for_anchor;
  };

  /// `distance` is the point's from the boundary.
  [[nodiscard]] std::vector<Term> extend(const Vec3& point, double distance) const;

  [[nodiscard]] const std::vector<Patch>& patches() const { return patches_; }
  [[nodiscard]] const std::vector<Anchor>& anchors() const { return anchors_; }

 private:
  [[nodiscard]] Anchor anchor_of(const Patch& patch) const;
  [[nodiscard]] std::vector<Term> average_boundary(const Vec3& point, double distance) const;

  /// How much a corner or an anchor at that place may carry the point.
  class Pull;

  /// A side of the cage's box in which some of its boundary lies, as on a mirror plane.
  struct FlatSide {
    int axis;
    double level;
  };

  const Domain& domain_;
  std::vector<FlatSide> flat_sides_;
  std::vector<Patch> patches_;
  std::vector<kernels::PatchShape> shapes_;
  std::vector<Anchor> anchors_;
  BoxTree tree_;
};

}  // namespace vbc
