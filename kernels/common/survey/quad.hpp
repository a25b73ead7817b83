// Four floats at once: a register of SSE, which every x86-64 has, and elsewhere four plain numbers.
#pragma once

#include "common/triple.hpp"
#include "common/types.hpp"

namespace vbc::kernels {

#if defined(VBC_X86) && !defined(__CUDACC__)
// NOLINTBEGIN(portability-simd-intrinsics): the portable form follows
inline namespace sse {

struct Quad {
  __m128 lanes;
};

VBC_SHARED Quad load_quad(const Float4& values) { return {_mm_load_ps(values.at)}; }
VBC_SHARED void store_quad(Quad quad, Float4& values) { _mm_store_ps(values.at, quad.lanes); }
VBC_SHARED Quad splat(float value) { return {_mm_set1_ps(value)}; }
VBC_SHARED Quad operator+(Quad a, Quad b) { return {_mm_add_ps(a.lanes, b.lanes)}; }
VBC_SHARED Quad operator-(Quad a, Quad b) { return {_mm_sub_ps(a.lanes, b.lanes)}; }
VBC_SHARED Quad operator*(Quad a, Quad b) { return {_mm_mul_ps(a.lanes, b.lanes)}; }
VBC_SHARED Quad lesser(Quad a, Quad b) { return {_mm_min_ps(a.lanes, b.lanes)}; }
VBC_SHARED Quad greater(Quad a, Quad b) { return {_mm_max_ps(a.lanes, b.lanes)}; }
/// A bit for each lane in which a ≤ b.
VBC_SHARED unsigned at_most(Quad a, Quad b) { return _mm_movemask_ps(_mm_cmple_ps(a.lanes, b.lanes)); }

}  // namespace sse
// NOLINTEND(portability-simd-intrinsics)
#else
inline namespace plain {

struct Quad {
  float a, b, c, d;
};

VBC_SHARED Quad load_quad(const Float4& values) { return {values.at[0], values.at[1], values.at[2], values.at[3]}; }
VBC_SHARED void store_quad(Quad quad, Float4& values) { values = {{quad.a, quad.b, quad.c, quad.d}}; }
VBC_SHARED Quad splat(float value) { return {value, value, value, value}; }
VBC_SHARED Quad operator+(Quad p, Quad q) { return {p.a + q.a, p.b + q.b, p.c + q.c, p.d + q.d}; }
VBC_SHARED Quad operator-(Quad p, Quad q) { return {p.a - q.a, p.b - q.b, p.c - q.c, p.d - q.d}; }
VBC_SHARED Quad operator*(Quad p, Quad q) { return {p.a * q.a, p.b * q.b, p.c * q.c, p.d * q.d}; }
VBC_SHARED Quad lesser(Quad p, Quad q) {
  return {kernels::lesser(p.a, q.a), kernels::lesser(p.b, q.b), kernels::lesser(p.c, q.c), kernels::lesser(p.d, q.d)};
}
VBC_SHARED Quad greater(Quad p, Quad q) {
  return {kernels::greater(p.a, q.a), kernels::greater(p.b, q.b), kernels::greater(p.c, q.c),
          kernels::greater(p.d, q.d)};
}
VBC_SHARED unsigned at_most(Quad p, Quad q) {
  return (p.a <= q.a ? 1U : 0U) | (p.b <= q.b ? 2U : 0U) | (p.c <= q.c ? 4U : 0U) | (p.d <= q.d ? 8U : 0U);
}

}  // namespace plain
#endif

using Quad3 = Triple<Quad>;

VBC_SHARED Quad3 splat3(const Double3& point) {
  return {splat(static_cast<float>(point.x)), splat(static_cast<float>(point.y)), splat(static_cast<float>(point.z))};
}
VBC_SHARED Quad3 load_quads(const Float4 (&axes)[3]) {
  return {load_quad(axes[0]), load_quad(axes[1]), load_quad(axes[2])};
}

/// Of a mask of four bits that is not zero.
VBC_SHARED int first_lane(unsigned lanes) { return static_cast<int>(0x12131210U >> 2 * lanes & 3); }

}  // namespace vbc::kernels
