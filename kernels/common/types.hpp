// Plain types that host and device code share.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

#include "common/compiler.hpp"

namespace vbc::kernels {

/// A point or direction in the unit box; z is 0 in 2D.
struct Float3 {
  float x, y, z;
};

/// One value for each corner of a simplex; a triangle's fourth is 0.
struct alignas(16) Float4 {
  float at[4];
};

/// The cage vertices of a simplex; a triangle repeats its third.
struct alignas(16) Corners {
  int32_t at[4];
};

/// A point, and a radius around it that stays inside the cage.
struct alignas(16) Ball {
  Float3 centre;
  float radius;
};

VBC_SHARED Float3 operator+(Float3 a, Float3 b) { return {a.x + b.x, a.y + b.y, a.z + b.z}; }
VBC_SHARED Float3 operator-(Float3 a, Float3 b) { return {a.x - b.x, a.y - b.y, a.z - b.z}; }
VBC_SHARED Float3 operator*(float scale, Float3 a) { return {scale * a.x, scale * a.y, scale * a.z}; }
VBC_SHARED float dot(Float3 a, Float3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

VBC_SHARED Float3 cross(Float3 a, Float3 b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

// Unlike fminf and fmaxf these compile to one instruction, and so let loops vectorise.
template <class T>
VBC_SHARED T lesser(T a, T b) {
  return a < b ? a : b;
}
template <class T>
VBC_SHARED T greater(T a, T b) {
  return a > b ? a : b;
}

constexpr int round_up(int value, int multiple) { return (value + multiple - 1) / multiple * multiple; }

}  // namespace vbc::kernels
