// Elementary functions without branches or calls, so that loops over them vectorise. Each is good to about 2e-7.
#pragma once

#include <bit>
#include <numbers>

#include "common/types.hpp"

namespace vbc::kernels {

VBC_SHARED float clamped(float value, float least, float most) { return lesser(greater(value, least), most); }

/// Rises from 0 at `start` to 1 at `end`, with no kink at either.
VBC_SHARED float smooth_step(float value, float start, float end) {
  const float t = clamped((value - start) * (1 / (end - start)), 0, 1);
  return t * t * (3 - 2 * t);
}

/// atan2(y, x), by the polynomial 4.4.49 of Abramowitz and Stegun.
VBC_SHARED float angle_of(float y, float x) {
  const float across = fabsf(y), along = fabsf(x);
  const float t = lesser(across, along) / greater(greater(across, along), 1e-35F), s = t * t, ss = s * s;
  const float low = (1 - 0.3333314528F * s) + ss * (0.1999355085F - 0.1420889944F * s);
  const float high =
      (0.1065626393F - 0.0752896400F * s) + ss * ((0.0429096138F - 0.0161657367F * s) + 0.0028662257F * ss);
  const float small = t * (low + ss * ss * high), large = std::numbers::pi_v<float> / 2 - small;
  const float acute = across > along ? large : small, obtuse = std::numbers::pi_v<float> - acute;
  return copysignf(x < 0 ? obtuse : acute, y);
}

/// log(above / below) of two positive normal numbers, with one division.
VBC_SHARED float log_ratio(float above, float below) {
  // A float's bits are nearly its logarithm, so their difference gives the power of two that is nearest to the ratio.
  const int32_t power = (std::bit_cast<int32_t>(above) - std::bit_cast<int32_t>(below) + (1 << 22)) >> 23;
  below = std::bit_cast<float>(std::bit_cast<int32_t>(below) + power * (1 << 23));
  const float t = (above - below) / (above + below), s = t * t;
  return static_cast<float>(power) * std::numbers::ln2_v<float> +
         t * (2 + s * (2.0F / 3 + s * (2.0F / 5 + s * (2.0F / 7 + s * (2.0F / 9)))));
}

}  // namespace vbc::kernels
