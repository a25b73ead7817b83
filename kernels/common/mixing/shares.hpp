// How much each node and face counts for a point, and the tilt that puts their mean position on it.
#pragma once

#include "common/mixing/patch.hpp"

namespace vbc::kernels {

/// A node's influence is strength · (1 − r²/radius²)³.
struct NodeShape {
  Float3 position;
  float inverse_squared_radius;
  float strength;
  float cover;  // the same without units, so that the nodes around a point deep inside add up to about one
};

/// A cage vertex that no face has. Its influence grows without bound towards it.
struct InnerVertex {
  int32_t vertex;
  float radius;
};

/// A part of a point's mix.
struct MixTerm {
  int32_t source;  // a node, or ~vertex
  Sloped share;
};

/// The node tree's leaves hold this many consecutive nodes.
constexpr size_t kNodesPerLeaf = 4;

VBC_SHARED Sloped node_bump(const NodeShape& node, Float3 point) {
  const Float3 offset = node.position - point;
  const float inside = greater(1 - dot(offset, offset) * node.inverse_squared_radius, 0.0F);
  return {inside * inside * inside, 6 * node.inverse_squared_radius * inside * inside * offset};
}

VBC_SHARED Sloped inner_share(Float3 position, float radius, int dimension, Float3 point) {
  // Against the nodes' strength, this is about the most that the tilt can balance.
  const float strength = dimension == 2 ? 2 : 5;
  const Sloped squared{dot(position - point, position - point), 2 * (point - position)};
  const Sloped inside = positive_part(1 - 1 / (radius * radius) * squared);
  return strength * inside * inside * inside / (root_of(squared) + 1e-12F);
}

/// One where the point is on the patch, and zero from its radius on.
VBC_SHARED Sloped within_radius(const PatchShape& patch, Sloped squared_distance) {
  return positive_part(1 - 1 / (patch.radius * patch.radius) * squared_distance);
}

/// What a patch adds to the sum that smooth_depth takes.
template <int kDimension>
VBC_SHARED Sloped depth_part(const PatchShape& patch, Float3 point, Sloped distance, Sloped within) {
  return patch.share * (within * within) * nearness<kDimension>(patch, point, distance + kLeastHeight);
}

/// A smooth stand-in for the distance from the boundary, from the sum of the patches' parts, and of those times their
/// radii. Where the patches fade out, it tends to half their radius.
VBC_SHARED Sloped smooth_depth(Sloped parts, Sloped by_radius) {
  return pick(parts.value > 1e-20F, by_radius / (parts * (by_radius + 2) + 1e-30F), {0});
}

/// `cover` is that of all the nodes around the point, and `hidden` that of those to which the patch is foreign.
/// `back` is −1 for a patch with two sides, else 1.
VBC_SHARED Sloped patch_factor(const PatchShape& patch, float back, Float3 point, Sloped distance, Sloped hidden,
                               Sloped cover) {
  const float height = height_under(patch, point), side = height < 0 ? back : 1.0F;
  const Sloped facing = Sloped{side * height + 6 * kLeastHeight, -side * patch.normal} / (distance + kLeastHeight);
  const Sloped factor =
      patch.share * smooth_step(facing, kFacingAway, kFacing) * (1 - smooth_step(hidden / (cover + 1e-4F), 0, 0.7F));
  return pick(distance.value < patch.radius, factor, {0});
}

// The tilt multiplies each share by 1 + t, where t is a slope times its offset from the point. A factor below a half is
// bent to −1 / 4t to stay positive, and what that leaves undone takes a further round.
constexpr int kMostTiltRounds = 16;
constexpr float kTiltSettled = 1e-7F;
/// A mix whose mean position is further from its point than this is not used as it is.
constexpr float kLargestMixMiss = 1.5e-6F;

/// The shares' second moments about the point, ready to solve with.
class TiltSystem {
 public:
  /// `products` has yz, zx and xy.
  VBC_SHARED TiltSystem(Float3 squares, Float3 products) : scale_(1 / (squares.x + squares.y + squares.z + 1e-35F)) {
    // The moments are scaled to a trace of one, and damped to what single precision can invert. An LDLᵀ factorisation
    // stays accurate when they are nearly singular.
    constexpr float kDamping = 3e-6F;
    const float yz = products.x * scale_, zx = products.y * scale_, xy = products.z * scale_;
    inverses_.x = 1 / (squares.x * scale_ + kDamping);
    l10_ = xy * inverses_.x;
    l20_ = zx * inverses_.x;
    const float second = greater(squares.y * scale_ + kDamping - l10_ * xy, kDamping);
    inverses_.y = 1 / second;
    l21_ = (yz - l20_ * xy) * inverses_.y;
    inverses_.z = 1 / greater(squares.z * scale_ + kDamping - l20_ * zx - l21_ * l21_ * second, kDamping);
  }

  /// The slope that cancels this first moment.
  [[nodiscard]] VBC_SHARED Float3 cancel(Float3 moment) const {
    const float b0 = -moment.x * scale_, b1 = -moment.y * scale_ - l10_ * b0;
    const float s2 = (-moment.z * scale_ - l20_ * b0 - l21_ * b1) * inverses_.z, s1 = b1 * inverses_.y - l21_ * s2;
    return {b0 * inverses_.x - l10_ * s1 - l20_ * s2, s1, s2};
  }

  /// How that `slope` changes as the point moves along an axis. `carried` is Σ (1 + t) · offset times the shares' own
  /// derivatives, and `total` and `moment` are the shares' sum and first moment.
  [[nodiscard]] VBC_SHARED Float3 turning(Float3 axis, Float3 carried, float total, Float3 moment, Float3 slope) const {
    return cancel(carried - (total + dot(slope, moment)) * axis - dot(slope, axis) * moment);
  }

 private:
  float scale_, l10_, l20_, l21_;
  Float3 inverses_;
};

}  // namespace vbc::kernels
