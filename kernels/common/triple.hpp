#pragma once

#include "common/compiler.hpp"

namespace vbc::kernels {

/// Three numbers, or three vectors of lanes.
template <class Value>
struct Triple {
  Value x, y, z;

  VBC_SHARED void add(const Value& factor, float along_x, float along_y, float along_z) {
    x += factor * along_x;
    y += factor * along_y;
    z += factor * along_z;
  }
  [[nodiscard]] VBC_SHARED Triple cross(const Triple& other) const {
    return {y * other.z - z * other.y, z * other.x - x * other.z, x * other.y - y * other.x};
  }
  /// The matrix with these columns, times this.
  [[nodiscard]] VBC_SHARED Triple times(const Triple& a, const Triple& b, const Triple& c) const {
    return {x * a.x + y * b.x + z * c.x, x * a.y + y * b.y + z * c.y, x * a.z + y * b.z + z * c.z};
  }
  /// Turns a normal by that matrix's cofactors, which exist even where it flattens the shape. Under a mirror the normal
  /// stays on its side of the surface.
  [[nodiscard]] VBC_SHARED Triple as_normal(const Triple& a, const Triple& b, const Triple& c) const {
    const Triple turned = times(b.cross(c), c.cross(a), a.cross(b));
    Value side = Value{} + 1;
    flip_if_mirrored(a, b, c, side);
    return {side * turned.x, side * turned.y, side * turned.z};
  }
  /// A matrix that flattens the shape does not count as a mirror, since rounding gives its determinant either sign.
  VBC_SHARED static void flip_if_mirrored(const Triple& a, const Triple& b, const Triple& c, Value& side) {
    const Triple across = b.cross(c);
    const Value volume = a.x * across.x + a.y * across.y + a.z * across.z;
    const Value size =
        a.x * a.x + a.y * a.y + a.z * a.z + b.x * b.x + b.y * b.y + b.z * b.z + c.x * c.x + c.y * c.y + c.z * c.z;
    const Value mirrored = volume < 0 ? volume * volume : Value{};
    side = mirrored > 1e-8F * size * size * size ? -side : side;
  }
};

using Double3 = Triple<double>;

template <class Value>
VBC_SHARED Triple<Value> operator+(const Triple<Value>& a, const Triple<Value>& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
template <class Value>
VBC_SHARED Triple<Value> operator-(const Triple<Value>& a, const Triple<Value>& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
template <class Value>
VBC_SHARED Triple<Value> operator*(const Value& scale, const Triple<Value>& a) {
  return {scale * a.x, scale * a.y, scale * a.z};
}
template <class Value>
VBC_SHARED Value dot(const Triple<Value>& a, const Triple<Value>& b) {
  return a.x * b.x + a.y * b.y + a.z * b.z;
}

}  // namespace vbc::kernels
