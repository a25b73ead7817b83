// A number with its gradient for the point. Where only the number is used, the compiler drops the rest.
#pragma once

#include "common/mixing/elementary.hpp"

namespace vbc::kernels {

struct Sloped {
  float value;
  Float3 slope = {0, 0, 0};
};

VBC_SHARED Sloped operator+(Sloped a, Sloped b) { return {a.value + b.value, a.slope + b.slope}; }
VBC_SHARED Sloped operator-(Sloped a, Sloped b) { return {a.value - b.value, a.slope - b.slope}; }
VBC_SHARED Sloped operator+(Sloped a, float b) { return {a.value + b, a.slope}; }
VBC_SHARED Sloped operator-(float a, Sloped b) { return {a - b.value, -1 * b.slope}; }
VBC_SHARED Sloped operator*(float a, Sloped b) { return {a * b.value, a * b.slope}; }
VBC_SHARED Sloped operator*(Sloped a, Sloped b) { return {a.value * b.value, a.value * b.slope + b.value * a.slope}; }
VBC_SHARED Sloped operator/(Sloped a, Sloped b) {
  const float ratio = a.value / b.value;
  return {ratio, 1 / b.value * (a.slope - ratio * b.slope)};
}

/// By components, so that a loop over points vectorises.
VBC_SHARED Float3 pick(bool first, Float3 a, Float3 b) {
  return {first ? a.x : b.x, first ? a.y : b.y, first ? a.z : b.z};
}
VBC_SHARED Sloped pick(bool first, Sloped a, Sloped b) {
  return {first ? a.value : b.value, pick(first, a.slope, b.slope)};
}

VBC_SHARED Sloped positive_part(Sloped a) { return pick(a.value > 0, a, {0}); }

VBC_SHARED Sloped root_of(Sloped a) {
  const float root = sqrtf(a.value);
  return {root, 0.5F / (root + 1e-20F) * a.slope};
}

VBC_SHARED Sloped smooth_step(Sloped a, float start, float end) {
  const float t = clamped((a.value - start) * (1 / (end - start)), 0, 1);
  return {smooth_step(a.value, start, end), 6 / (end - start) * t * (1 - t) * a.slope};
}

VBC_SHARED Sloped angle_of(Sloped y, Sloped x) {
  return {angle_of(y.value, x.value),
          1 / (x.value * x.value + y.value * y.value + 1e-37F) * (x.value * y.slope - y.value * x.slope)};
}

}  // namespace vbc::kernels
