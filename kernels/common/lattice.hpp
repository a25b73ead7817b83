// Continuous weights. Any non-negative mix of α(y) whose mean position is x is valid at x. The mix here is a smooth
// bump over the sites of a fixed lattice within a ball: the sites do not move with x, so the field's jumps never show.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

/// Sites have integer coordinates in units of 2^-24, which single precision holds exactly. A lattice's spacing is a
/// power of two, and each lattice holds the sites of the coarser ones.
constexpr float kLatticeUnit = 0x1p-24F;
/// A point nearer to the boundary than this is taken to be on it.
constexpr float kOnBoundary = 1e-6F;

struct LatticeSite {
  int32_t x, y, z;

  [[nodiscard]] VBC_SHARED Float3 position() const {
    return kLatticeUnit * Float3{static_cast<float>(x), static_cast<float>(y), static_cast<float>(z)};
  }
};

/// The bump (1 − r⁴)², from 1 − r². It is flat on top, since width is what removes creases, and has no kink at its rim.
VBC_SHARED float bump_height(float inside) { return inside * (2 - inside) * inside * (2 - inside); }

/// The sites within a ball.
class LatticeWindow {
 public:
  VBC_SHARED LatticeWindow(Ball ball, int dimension) : centre_(ball.centre), flat_(dimension == 2) {
    // The radius spans from `fewest` to twice as many spacings. Near the lower end, the next finer lattice fades in.
    const float fewest = flat_ ? 3.0F : 1.7F;
    constexpr float kFadeEnd = 1.25F;
    radius_ = greater(ball.radius / kLatticeUnit, 2 * fewest);
    shift_ = ilogbf(radius_ / fewest);
    const float t = (radius_ / (fewest * static_cast<float>(1 << shift_)) - 1) / (kFadeEnd - 1);
    if (t < 1) {
      const float coarse = t * t * (3 - 2 * t);
      fine_share_ = 1 - coarse;
      coarse_share_ = fine_share_ + coarse * (flat_ ? 4.0F : 8.0F);
      --shift_;
    }
  }

  /// Calls visit(site, offset, bump) with the site's offset from the centre in radii, and its positive weight.
  template <class Visit>
  VBC_SHARED void for_each_site(const Visit& visit) const {
    // The lattices' origin is off every plane that a cage's symmetry would favour.
    const Axis x = axis(centre_.x, 5184443), y = axis(centre_.y, 11863283),
               z = flat_ ? Axis{0, 0} : axis(centre_.z, 7130317);
    const float reach = radius_ / static_cast<float>(1 << shift_), spacing = 1 / reach;
    const int32_t k_last = flat_ ? 0 : floor_of(z.fraction + reach);
    for (int32_t k = flat_ ? 0 : -floor_of(reach - z.fraction); k <= k_last; ++k) {
      const float dz = (static_cast<float>(k) - z.fraction) * spacing;
      for (int32_t j = -floor_of(reach - y.fraction); j <= floor_of(y.fraction + reach); ++j) {
        const float dy = (static_cast<float>(j) - y.fraction) * spacing, room = 1 - dy * dy - dz * dz;
        if (room <= 0) continue;
        const float half_row = sqrtf(room) * reach;
        for (int32_t i = -floor_of(half_row - x.fraction); i <= floor_of(x.fraction + half_row); ++i) {
          const float dx = (static_cast<float>(i) - x.fraction) * spacing, inside = room - dx * dx;
          if (inside <= 0) continue;
          const bool coarse = (((i + x.parity) | (j + y.parity) | (k + z.parity)) & 1) == 0;
          visit(LatticeSite{x.base + i * (1 << shift_), y.base + j * (1 << shift_), z.base + k * (1 << shift_)},
                Float3{dx, dy, dz}, bump_height(inside) * (coarse ? coarse_share_ : fine_share_));
        }
      }
    }
  }

 private:
  struct Axis {
    int32_t base;    // the last site at or before the centre
    float fraction;  // of a spacing, from there to the centre
    int32_t parity = 0;
  };

  VBC_SHARED static int32_t floor_of(float value) { return static_cast<int32_t>(value + 64) - 64; }

  [[nodiscard]] VBC_SHARED Axis axis(float coordinate, int32_t origin) const {
    const float scaled = coordinate / kLatticeUnit;
    const int32_t index = (static_cast<int32_t>(scaled) - origin) >> shift_, base = origin + index * (1 << shift_);
    return {base, (scaled - static_cast<float>(base)) / static_cast<float>(1 << shift_), index & 1};
  }

  Float3 centre_;
  bool flat_;
  float radius_;  // in lattice units
  int shift_;     // the spacing is 2^shift
  float fine_share_ = 1, coarse_share_ = 1;
};

/// A lattice is not symmetric about the ball's centre. A slight linear tilt of the bump puts its mean back there.
class BumpMoments {
 public:
  VBC_SHARED void add(Float3 offset, float bump) {
    const Float3 weighted = bump * offset;
    total_ += bump;
    mean_ = mean_ + weighted;
    squares_ = squares_ + Float3{weighted.x * offset.x, weighted.y * offset.y, weighted.z * offset.z};
    products_ = products_ + Float3{weighted.y * offset.z, weighted.z * offset.x, weighted.x * offset.y};
  }

  /// A site's final coefficient is bump · (constant + slope · offset).
  struct Tilt {
    float constant;
    Float3 slope;

    [[nodiscard]] VBC_SHARED float coefficient(Float3 offset, float bump) const {
      return bump * (constant + dot(slope, offset));
    }
  };

  [[nodiscard]] VBC_SHARED Tilt tilt() const {
    const float xx = squares_.x, yy = squares_.y, zz = squares_.z > 0 ? squares_.z : 1;
    const float yz = products_.x, zx = products_.y, xy = products_.z;
    const Float3 first{yy * zz - yz * yz, zx * yz - xy * zz, xy * yz - zx * yy};
    const Float3 second{first.y, xx * zz - zx * zx, xy * zx - xx * yz}, third{first.z, second.z, xx * yy - xy * xy};
    const Float3 slope =
        -1 / dot({xx, xy, zx}, first) * Float3{dot(first, mean_), dot(second, mean_), dot(third, mean_)};
    const float scale = 1 / (total_ + dot(slope, mean_));
    return {scale, scale * slope};
  }

 private:
  float total_ = 0;
  Float3 mean_{0, 0, 0}, squares_{0, 0, 0}, products_{0, 0, 0};
};

}  // namespace vbc::kernels
