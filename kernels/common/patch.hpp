// A piece of the boundary as the interpolation sees it, and the integrals that give a point its weights on the corners.
// The functions have no branches, so that a loop over points vectorises.
#pragma once

#include "common/elementary.hpp"

namespace vbc::kernels {

/// A triangle, or in 2D a segment, which is its edge 0. Edge e runs from corner e to the next.
struct PatchShape {
  struct Edge {
    Float3 start, along, outward;  // `outward` lies in the patch's plane
    float length;
    float inverse_height;  // of the opposite corner
  } edges[3];
  Float3 normal;  // outward
  Float3 centre;
  float extent;  // the radius of a ball around `centre` that holds the patch
  float double_area;
  float share;     // below 1 where patches overlap, as the two triangulations of a flat quad do
  float radius;    // of its influence
  bool two_sided;  // the cage's inside is on both sides, as where a cage passes through itself
  int32_t vertices[3];
};

/// Heights are at least this, which is about what single precision and six printed digits resolve.
constexpr float kLeastHeight = 5e-7F;

/// A patch counts in full where the cosine between its inward normal and the direction to the point is above kFacing,
/// and not at all below kFacingAway. Counting what is just around a concave edge makes the weights smooth there.
constexpr float kFacing = 0.3F, kFacingAway = -0.8F;

/// How far the point is on the inner side of the patch's plane.
VBC_SHARED float height_under(const PatchShape& patch, Float3 point) {
  return dot(patch.normal, patch.edges[0].start - point);
}

template <int kDimension>
VBC_SHARED float squared_distance(const PatchShape& patch, Float3 point) {
  float aside = 1e30F, least_inside = kDimension == 2 ? -1.0F : 1.0F;
  VBC_UNROLL_BY(8)
  for (int index = 0; index < (kDimension == 2 ? 1 : 3); ++index) {
    const PatchShape::Edge& edge = patch.edges[index];
    const Float3 start = edge.start - point;
    const float inside = dot(edge.outward, start), from = dot(edge.along, start);
    const float beyond = greater(from, 0.0F) + lesser(from + edge.length, 0.0F);
    aside = lesser(aside, inside * inside + beyond * beyond);
    least_inside = lesser(least_inside, inside);
  }
  const float height = height_under(patch, point);
  return height * height + (least_inside >= 0 ? 0 : aside);
}

/// ∫ r^−dimension over the patch, over what a whole plane or line gives at distance 1. It is the patch's solid angle
/// over its height (Van Oosterom and Strackee, 1983). The sum over the nearby patches is a smooth 1 / depth.
template <int kDimension>
VBC_SHARED float nearness(const PatchShape& patch, Float3 point, float distance) {
  const float signed_height = height_under(patch, point), height = fabsf(signed_height) + 0.02F * distance;
  if constexpr (kDimension == 2) {
    const float from = dot(patch.edges[0].along, patch.edges[0].start - point), length = patch.edges[0].length;
    return angle_of(height * length, height * height + from * (from + length)) / (std::numbers::pi_v<float> * height);
  } else {
    const Float3 lifted = point + (signed_height - height) * patch.normal;
    const Float3 a = patch.edges[0].start - lifted, b = patch.edges[1].start - lifted,
                 c = patch.edges[2].start - lifted;
    const float la = sqrtf(dot(a, a)), lb = sqrtf(dot(b, b)), lc = sqrtf(dot(c, c));
    return angle_of(height * patch.double_area, la * (lb * lc + dot(b, c)) + dot(a, b) * lc + dot(c, a) * lb) /
           (std::numbers::pi_v<float> * height);
  }
}

struct CornerWeights {
  float at[3];
};

/// The integrals over the patch of each corner's hat function times a kernel that is like Poisson's, 1 / s^dimension,
/// but ends at `radius` from the point. Here s² is the squared distance plus `squared_blur`.
///
/// In 3D the kernel is −Ψ′(s) / s with Ψ = (1 − s²/S²)³ / s, where S is the s of the rim. The divergence theorem turns
/// its integral and its first moment into integrals along the edges, which have closed forms.
template <int kDimension>
VBC_SHARED CornerWeights integrate_patch(const PatchShape& patch, Float3 point, float radius, float squared_blur) {
  const float height = height_under(patch, point), disc = greater(radius * radius - height * height, 0.0F);
  // All lengths below are in units of S.
  const float raw_lift = height * height + squared_blur + kLeastHeight * kLeastHeight;
  const float unit = 1 / sqrtf(disc + raw_lift), lift2 = raw_lift * unit * unit, lift = sqrtf(lift2);
  const float rim2 = disc * unit * unit;
  if constexpr (kDimension == 2) {
    const PatchShape::Edge& edge = patch.edges[0];
    const float from = unit * dot(edge.along, edge.start - point), length = unit * edge.length, rim = sqrtf(rim2);
    const float a = clamped(from, -rim, rim), b = clamped(from + length, -rim, rim);
    const float sa = a * a + lift2, sb = b * b + lift2;
    const float total = greater(
        angle_of(lift * (b - a), lift2 + a * b) / lift + (b - a) * (lift2 - 2 + (a * a + a * b + b * b) * (1.0F / 3)),
        0.0F);
    const float moment = 0.5F * log_ratio(sb, sa) + (sb - sa) * (0.25F * (sa + sb) - 1);
    const float second = clamped((moment - from * total) / length, 0, total);
    return {{unit * (total - second), unit * second, 0}};
  } else {
    float angle = 0, rest = 0, insides[3];
    Float3 moment{0, 0, 0};
    VBC_UNROLL_BY(8)
    for (int index = 0; index < 3; ++index) {
      const PatchShape::Edge& edge = patch.edges[index];
      const Float3 start = edge.start - point;
      const float inside = insides[index] = unit * dot(edge.outward, start), gap = fabsf(inside) + 1e-8F;
      const float from = unit * dot(edge.along, start), to = from + unit * edge.length;
      // The part of the edge within the rim runs from a to b.
      const float near = lesser(gap, 1.0F), half_chord = sqrtf(greater(rim2 - near * near, 0.0F));
      const float a = clamped(from, -half_chord, half_chord), b = clamped(to, -half_chord, half_chord);
      const float q2 = near * near + lift2;
      const float sa2 = a * a + q2, sb2 = b * b + q2, sa = sqrtf(sa2), sb = sqrtf(sb2);
      // i1 to i7 are ∫ s^m dt for m = −1, 1, 3 and 5. The first is log(t + s), which cancels where t is negative.
      const float ea = fabsf(a) + sa, eb = fabsf(b) + sb, both = ea * eb;
      const float i1 = log_ratio(a >= 0 ? eb : b <= 0 ? ea : both, a >= 0 ? ea : b <= 0 ? eb : q2);
      const float ta = a * sa, tb = b * sb, i3 = 0.5F * (tb - ta + q2 * i1);
      const float i5 = 0.25F * (tb * sb2 - ta * sa2 + 3 * q2 * i3);
      const float i7 = (1.0F / 6) * (tb * sb2 * sb2 - ta * sa2 * sa2 + 5 * q2 * i5);
      moment = moment - (i1 + 3 * (i5 - i3) - i7) * edge.outward;
      const float second = i3 + lift2 * i1;
      rest += inside * (3 * (i1 - second) + i5 + lift2 * second);
      // The angle that the whole edge spans, less a like one for its part, as the argument of one complex product.
      const float whole_x = gap * gap + from * to, whole_y = gap * (to - from);
      const float part_x = near * near * sa * sb + lift2 * a * b, part_y = near * lift * (b * sa - a * sb);
      const float turn = angle_of(whole_y * part_x - whole_x * part_y, whole_x * part_x + whole_y * part_y);
      angle += copysignf(turn, inside);
    }
    const float total = greater(rim2 * rim2 * rim2 / lift * angle + rest, 0.0F);
    CornerWeights weights;
    VBC_UNROLL_BY(8)
    for (int index = 0; index < 3; ++index) {
      const PatchShape::Edge& edge = patch.edges[index];
      const float weight = (total * insides[index] - dot(edge.outward, moment)) * edge.inverse_height;
      weights.at[(index + 2) % 3] = clamped(weight, 0, unit * total);
    }
    return weights;
  }
}

/// Tests segments from one start against a patch. An edge's test is the same from both its patches, so no segment slips
/// between them.
template <int kDimension>
class CrossingTest {
 public:
  VBC_SHARED CrossingTest(const PatchShape& patch, Float3 start)
      : start_(start), corner_(patch.edges[0].start), normal_(patch.normal) {
    sign_ = height_under(patch, start) < 0 ? 1.0F : -1.0F;
    for (int index = 0; index < kDimension; ++index) {
      const int next = (index + 1) % kDimension;
      const bool ascends = kDimension == 2 ? index == 0 : patch.vertices[index] < patch.vertices[next];
      const Float3 a = patch.edges[kDimension == 2 || ascends ? index : next].start - start;
      const Float3 b = kDimension == 2 ? Float3{0, 0, -1} : patch.edges[ascends ? next : index].start - start;
      sides_[index] = {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
      wanted_[index] = ascends ? -sign_ : sign_;
    }
  }

  /// 1 if the segment to the point enters the cage through the patch, −1 if it leaves, else 0.
  [[nodiscard]] VBC_SHARED float at(Float3 point) const {
    float least = sign_ * (dot(normal_, corner_ - point) + kLeastHeight);
    VBC_UNROLL_BY(8)
    for (int index = 0; index < kDimension; ++index)
      least = lesser(least, wanted_[index] * (dot(sides_[index], point - start_) + 1e-30F));
    return least > 0 ? sign_ : 0;
  }

 private:
  Float3 start_, corner_, normal_;
  float sign_;
  Float3 sides_[kDimension];
  float wanted_[kDimension];
};

}  // namespace vbc::kernels
