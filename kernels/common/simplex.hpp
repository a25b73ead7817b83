// Virtual simplices as the kernels see them: barycentric coordinates, the mollifier, and the BVH's layout.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

/// A point uses at most this many of the simplices that contain it. Any subset gives valid weights.
constexpr int kMaxHits = 256;
/// Lookups reach this far beyond a simplex, so that rounding opens no gap between neighbours.
constexpr float kLookupSlack = 5e-7F;
/// One walk for several points reaches this much further, to find all that their own walks would.
constexpr float kQueryRounding = 1e-6F;

/// λ(p) = x·p.x + y·p.y + z·p.z + constant, in one cache line.
struct alignas(64) AffineMap {
  Float4 x, y, z, constant;
};

/// What only the mollifier needs.
struct SimplexExtent {
  Float4 heights;  // of each corner above the opposite face
  Float3 lower, upper;
};

constexpr int kBvhWidth = 8;
constexpr int kBvhStackSize = 64;

/// Child c is a branch if it is positive, else the leaf ~c. Unused children have empty boxes.
struct alignas(32) BvhBranch {
  float lower[3][kBvhWidth];
  float upper[3][kBvhWidth];
  int32_t children[kBvhWidth];
};

/// planes[face] = (normal, offset) gives the distance inside that face. Unused slots hold no point.
struct alignas(32) BvhLeaf {
  float planes[4][4][kBvhWidth];
  int32_t simplices[kBvhWidth];
  Float4 inverse_heights[kBvhWidth];  // which turn those distances into coordinates; 0 for a triangle's fourth
};

/// The field's fixed geometry, in the memory of whichever device runs the kernels.
struct GeometryView {
  int32_t dimension;
  int32_t vertex_count;
  const Float3* vertices;
  const Corners* corners;
  const AffineMap* maps;
  const SimplexExtent* extents;
  const float* log_prior;
  const BvhBranch* branches;
  const BvhLeaf* leaves;
};

/// Returns a point's barycentric coordinates in one simplex, which solve the paper's equation 2.
VBC_SHARED Float4 barycentric(const AffineMap& map, Float3 point) {
  Float4 lambda;
  VBC_SIMD_LOOP
  for (int k = 0; k < 4; ++k) {
    lambda.at[k] = map.constant.at[k] + map.x.at[k] * point.x + map.y.at[k] * point.y + map.z.at[k] * point.z;
  }
  return lambda;
}

/// Each round shrinks the error by about 1e-7 times the `thinness`, the sum of a simplex's inverse heights.
VBC_SHARED int refinement_rounds(float thinness) { return thinness < 2000 ? 1 : 3; }
constexpr float kLargestMiss = 1e-6F;

/// Coordinates that reproduce the point to rounding even in a sliver, where the affine map alone loses most of its
/// digits. Returns false if the point turns out to lie outside.
VBC_SHARED bool refine_barycentric(const GeometryView& geometry, int32_t simplex, Float3 point, Float4& lambda) {
  const AffineMap& map = geometry.maps[simplex];
  Float3 to_corner[4];
  for (int k = 0; k < 4; ++k) to_corner[k] = geometry.vertices[geometry.corners[simplex].at[k]] - point;
  float thinness = 0;
  for (int k = 0; k < 4; ++k) {
    const Float3 slope{map.x.at[k], map.y.at[k], map.z.at[k]};
    thinness += sqrtf(dot(slope, slope));
  }
  for (int round = refinement_rounds(thinness); round > 0; --round) {
    Float3 miss{0, 0, 0};
    for (int k = 0; k < 4; ++k) miss = miss + lambda.at[k] * to_corner[k];
    for (int k = 0; k < 4; ++k) lambda.at[k] -= map.x.at[k] * miss.x + map.y.at[k] * miss.y + map.z.at[k] * miss.z;
  }
  float sum = 0;
  Float3 miss{0, 0, 0};
  for (int k = 0; k < 4; ++k) {
    lambda.at[k] = greater(lambda.at[k], 0.0F);
    sum += lambda.at[k];
    miss = miss + lambda.at[k] * to_corner[k];
  }
  if (!(sum > 0.5F) || dot(miss, miss) > kLargestMiss * kLargestMiss) return false;
  for (float& value : lambda.at) value /= sum;
  return true;
}

/// A soft indicator of a simplex, after the paper's equations 21 and 22. At the depth d it is the sigmoid σ(δ·d), cut
/// at d = ±r and rescaled to run from 0 to 1.
struct Mollifier {
  float radius = 0;     // r; 0 turns it off
  float sharpness = 0;  // δ
  float floor = 0;      // σ(−δ·r)

  bool operator==(const Mollifier&) const = default;

  static Mollifier make(float radius, float sharpness) {
    return {radius, sharpness, 1 / (1 + std::exp(sharpness * radius))};
  }

  [[nodiscard]] VBC_SHARED float at(float depth) const {
    if (depth >= radius) return 1;
    if (depth <= -radius) return 0;
    return greater((1 / (1 + expf(-sharpness * depth)) - floor) / (1 - 2 * floor), 0.0F);
  }
};

/// Distance inside the simplex. Outside it is negative, and taken from the faces' planes and the bounding box, which
/// stops a sharp tip from reaching far.
VBC_SHARED float simplex_depth(const SimplexExtent& extent, const Float4& lambda, Float3 point, int dimension) {
  const Float3 above = point - extent.lower, below = extent.upper - point;
  float depth = lesser(lesser(above.x, below.x), lesser(above.y, below.y));
  for (int k = 0; k < 3; ++k) depth = lesser(depth, lambda.at[k] * extent.heights.at[k]);
  if (dimension == 2) return depth;
  return lesser(lesser(depth, lambda.at[3] * extent.heights.at[3]), lesser(above.z, below.z));
}

/// How the simplices around a point are gathered.
struct Masking {
  Mollifier mollifier;
  bool exact = false;  // refine the coordinates: needed for results, not for gradients

  [[nodiscard]] VBC_SHARED float reach() const { return mollifier.radius + kLookupSlack; }
};

/// The coordinates of a point in a simplex that the lookup found, and the simplex's mask: 0 drops it.
VBC_SHARED float masked_barycentric(const GeometryView& geometry, const Masking& masking, int32_t simplex, Float3 point,
                                    Float4& lambda) {
  lambda = barycentric(geometry.maps[simplex], point);
  if (masking.exact) return refine_barycentric(geometry, simplex, point, lambda) ? 1.0F : 0.0F;
  if (masking.mollifier.radius == 0) return 1;
  return masking.mollifier.at(simplex_depth(geometry.extents[simplex], lambda, point, geometry.dimension));
}

}  // namespace vbc::kernels
