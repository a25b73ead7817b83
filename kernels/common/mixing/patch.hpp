// A piece of the boundary as the interpolation sees it, and the integrals that give a point its weights on the corners.
// The functions have no branches, so that a loop over points vectorises.
#pragma once

#include "common/mixing/sloped.hpp"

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
VBC_SHARED Sloped sloped_squared_distance(const PatchShape& patch, Float3 point) {
  Sloped aside{1e30F};
  float least_inside = kDimension == 2 ? -1.0F : 1.0F;
  VBC_UNROLL_BY(8)
  for (int index = 0; index < (kDimension == 2 ? 1 : 3); ++index) {
    const PatchShape::Edge& edge = patch.edges[index];
    const Float3 start = edge.start - point;
    const float inside = dot(edge.outward, start), from = dot(edge.along, start);
    const float beyond = greater(from, 0.0F) + lesser(from + edge.length, 0.0F);
    const Sloped own{inside * inside + beyond * beyond, inside * edge.outward + beyond * edge.along};
    aside = pick(aside.value < own.value, aside, own);
    least_inside = lesser(least_inside, inside);
  }
  const float height = height_under(patch, point);
  aside = pick(least_inside >= 0, {0}, aside);
  return {height * height + aside.value, -2 * (height * patch.normal + aside.slope)};
}

template <int kDimension>
VBC_SHARED float squared_distance(const PatchShape& patch, Float3 point) {
  return sloped_squared_distance<kDimension>(patch, point).value;
}

/// ∫ r^−dimension over the patch, over what a whole plane or line gives at distance 1. It is the patch's solid angle
/// over its height (Van Oosterom and Strackee, 1983). The sum over the nearby patches is a smooth 1 / depth.
template <int kDimension>
VBC_SHARED Sloped nearness(const PatchShape& patch, Float3 point, Sloped distance) {
  const float signed_height = height_under(patch, point);
  const Sloped height = Sloped{fabsf(signed_height), -copysignf(1, signed_height) * patch.normal} + 0.02F * distance;
  if constexpr (kDimension == 2) {
    const PatchShape::Edge& edge = patch.edges[0];
    const Sloped from{dot(edge.along, edge.start - point), -1 * edge.along};
    return angle_of(edge.length * height, height * height + from * (from + edge.length)) /
           (std::numbers::pi_v<float> * height);
  } else {
    const Float3 lifted = point + (signed_height - height.value) * patch.normal;
    const Float3 a = patch.edges[0].start - lifted, b = patch.edges[1].start - lifted,
                 c = patch.edges[2].start - lifted;
    const float la = sqrtf(dot(a, a)), lb = sqrtf(dot(b, b)), lc = sqrtf(dot(c, c));
    const float for_a = lb * lc + dot(b, c), for_b = lc * la + dot(c, a), for_c = la * lb + dot(a, b);
    const float inverse = 1 / (la * lb * lc + 1e-30F);
    const Float3 for_offsets = (for_a * lb * lc * inverse + lb + lc) * a + (for_b * lc * la * inverse + lc + la) * b +
                               (for_c * la * lb * inverse + la + lb) * c;
    // The lifted point follows the point within the plane, and the height across it.
    const Sloped below{la * for_a + dot(a, b) * lc + dot(c, a) * lb,
                       dot(for_offsets, patch.normal) * (patch.normal + height.slope) - for_offsets};
    return angle_of(patch.double_area * height, below) / (std::numbers::pi_v<float> * height);
  }
}

struct CornerWeights {
  Sloped at[3];
};

/// The lengths of an integral over a patch, in units of S: see integrate_patch.
struct PatchScale {
  VBC_SHARED PatchScale(const PatchShape& patch, Float3 point, float radius, Sloped squared_blur) {
    const float height = height_under(patch, point), disc = greater(radius * radius - height * height, 0.0F);
    const float raw_lift = height * height + squared_blur.value + kLeastHeight * kLeastHeight;
    unit = 1 / sqrtf(disc + raw_lift);
    growth = -0.5F * unit * unit * squared_blur.slope;
    rim2 = disc * unit * unit;
    lift2 = {raw_lift * unit * unit, -2 * rim2 * growth - 2 * height * unit * unit * patch.normal};
  }

  /// The length of `offset`, which leads from the point to a fixed one, along a fixed direction.
  [[nodiscard]] VBC_SHARED Sloped along(Float3 direction, Float3 offset) const {
    const float length = unit * dot(direction, offset);
    return {length, length * growth - unit * direction};
  }

  float unit;     // 1 / S
  Float3 growth;  // the gradient of its logarithm
  float rim2;     // the squared radius of the kernel's disc in the patch's plane
  Sloped lift2;   // s² at the foot of the point
};

VBC_SHARED CornerWeights integrate_segment(const PatchShape::Edge& edge, Float3 point, const PatchScale& scale) {
  const Sloped unit{scale.unit, scale.unit * scale.growth}, lift2 = scale.lift2, lift = root_of(lift2);
  const Sloped from = scale.along(edge.along, edge.start - point), length = edge.length * unit, to = from + length;
  // The kernel is zero at the rim, so an end that stays on it adds nothing to the gradient.
  const float rim = sqrtf(scale.rim2);
  const Sloped a = pick(fabsf(from.value) < rim, from, {copysignf(rim, from.value)}),
               b = pick(fabsf(to.value) < rim, to, {copysignf(rim, to.value)});
  const Sloped sa = a * a + lift2, sb = b * b + lift2;
  const Sloped total = positive_part(angle_of(lift * (b - a), lift2 + a * b) / lift +
                                     (b - a) * (lift2 + -2 + 1.0F / 3 * (a * a + a * b + b * b)));
  const Sloped logarithm{log_ratio(sb.value, sa.value), 1 / sb.value * sb.slope - 1 / sa.value * sa.slope};
  const Sloped moment = 0.5F * logarithm + (sb - sa) * (0.25F * (sa + sb) + -1);
  const Sloped above = positive_part((moment - from * total) / length);
  const Sloped second = pick(above.value < total.value, above, total);
  return {{unit * (total - second), unit * second, {0}}};
}

/// The kernel is K = −Ψ′(s) / s with Ψ = (1 − s²)³ / s. The divergence theorem turns its integral and its first moment
/// into integrals along the edges, which have closed forms. So do their gradients: moving an edge adds ∫ K along it,
/// and moving one of its ends adds Ψ there.
VBC_SHARED CornerWeights integrate_triangle(const PatchShape& patch, Float3 point, const PatchScale& scale) {
  const float unit = scale.unit, rim2 = scale.rim2, lift2 = scale.lift2.value, lift = sqrtf(lift2);
  const float inverse_lift2 = 1 / lift2;
  float angle = 0, rest = 0, for_lift = 0;
  Float3 moment{0, 0, 0}, total_slope{0, 0, 0}, flux_slopes[3];
  Sloped insides[3];
  VBC_UNROLL_BY(8)
  for (int index = 0; index < 3; ++index) {
    const PatchShape::Edge& edge = patch.edges[index];
    const Float3 start = edge.start - point;
    insides[index] = scale.along(edge.outward, start);
    const float inside = insides[index].value, gap = fabsf(inside) + 1e-8F;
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

    // `steep` is the integral for m = −3.
    const float inverse = 1 / (sa * sb * q2), steep = (b * sa - a * sb) * inverse;
    const float kernel = steep + 3 * i1 - 9 * i3 + 5 * i5, left_a = greater(1 - sa2, 0.0F),
                left_b = greater(1 - sb2, 0.0F);
    const float at_a = left_a * left_a * left_a * sb * q2 * inverse,
                at_b = left_b * left_b * left_b * sa * q2 * inverse;
    total_slope = total_slope + kernel * insides[index].slope;
    for_lift += inside * ((5 * lift2 - 9) * i1 + 5 * i3 - steep * inverse_lift2);
    flux_slopes[index] = (at_b * b - at_a * a) * scale.growth - unit * (at_b - at_a) * edge.along -
                         kernel * inside * insides[index].slope - 0.5F * kernel * scale.lift2.slope;
  }
  const float total = greater(rim2 * rim2 * rim2 / lift * angle + rest, 0.0F);
  const float kernel_at_foot = rim2 * rim2 * (1 + 5 * lift2) * lift * inverse_lift2 * inverse_lift2;
  total_slope = total_slope + 0.5F * (for_lift - kernel_at_foot * angle) * scale.lift2.slope;
  CornerWeights weights;
  VBC_UNROLL_BY(8)
  for (int index = 0; index < 3; ++index) {
    const PatchShape::Edge& edge = patch.edges[index];
    const int next = (index + 1) % 3, last = (index + 2) % 3;
    const float weight = (total * insides[index].value - dot(edge.outward, moment)) * edge.inverse_height;
    const Float3 slope = insides[index].value * total_slope + total * insides[index].slope + flux_slopes[index] +
                         dot(edge.outward, patch.edges[next].outward) * flux_slopes[next] +
                         dot(edge.outward, patch.edges[last].outward) * flux_slopes[last];
    weights.at[last] = {clamped(weight, 0, unit * total), (weight > 0 ? edge.inverse_height : 0) * slope};
  }
  return weights;
}

/// The integrals over the patch of each corner's hat function times a kernel that is like Poisson's, 1 / s^dimension,
/// but ends at `radius` from the point. Here s² is the squared distance plus `squared_blur`, and S is the s of the rim.
template <int kDimension>
VBC_SHARED CornerWeights integrate_patch(const PatchShape& patch, Float3 point, float radius, Sloped squared_blur) {
  const PatchScale scale(patch, point, radius, squared_blur);
  if constexpr (kDimension == 2) {
    return integrate_segment(patch.edges[0], point, scale);
  } else {
    return integrate_triangle(patch, point, scale);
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
