// The smoothness energies, estimated by finite differences around random interior points.
#pragma once

#include "common/random.hpp"
#include "common/simplex.hpp"

namespace vbc::kernels {

/// One sample is `pairs` pairs of points, each pair opposite each other around the sample's centre.
struct EnergySpec {
  int32_t dimension;
  int32_t sample_count;
  int32_t pairs;       // 1, or the dimension
  bool random_axes;    // else the coordinate axes
  float step;          // h: the distance between a pair's points, at most
  float step_share;    // if positive, a pair spans at most this share of the largest ball inside the cage
  bool squared;        // Dirichlet, else total variation
  float factor_floor;  // c in Ψ(t) = c + (1 − c)·t²; 1 for no weighting
  float tv_rounding;   // ε in √(‖∇α‖² + ε²) − ε
  float scale;         // of the loss and its gradient
  Mollifier mollifier;
  uint64_t seed;

  bool operator==(const EnergySpec&) const = default;
};

constexpr int kMaxPairs = 3;

struct DifferenceSample {
  Float3 centre;
  float step;
  Float3 axes[kMaxPairs];

  /// Points 2a and 2a + 1 lie along axis a, behind and ahead of the centre.
  [[nodiscard]] VBC_SHARED Float3 point(int index) const {
    const Float3 axis = index < 2 ? axes[0] : index < 4 ? axes[1] : axes[2];
    return centre + (index % 2 == 0 ? -0.5F : 0.5F) * step * axis;
  }
};

/// Sample i comes from the i-th slice of the pool. The pool is in Morton order, so a batch is spread evenly and
/// consecutive samples share BVH nodes, grid entries and rows of the head.
VBC_SHARED DifferenceSample draw_sample(const EnergySpec& spec, const Ball* pool, uint32_t pool_size, uint32_t step,
                                        uint32_t index) {
  constexpr float kTurn = 6.28318530718F;
  Random random(spec.seed, step, index);
  const Ball ball = pool[(uint64_t{index} * pool_size + random.below(pool_size)) / spec.sample_count];
  DifferenceSample sample{ball.centre, spec.step, {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  if (spec.step_share > 0) sample.step = lesser(spec.step, 2 * spec.step_share * ball.radius);
  if (!spec.random_axes) return sample;

  const float longitude = kTurn * random.uniform();
  const Float3 outward{cosf(longitude), sinf(longitude), 0}, east{-outward.y, outward.x, 0};
  const float height = spec.dimension == 3 ? random.symmetric() : 0, across = sqrtf(1 - height * height);
  sample.axes[0] = across * outward + Float3{0, 0, height};
  sample.axes[1] = east;
  if (spec.pairs == 3) {
    const Float3 north = Float3{0, 0, across} - height * outward;
    const float spin = kTurn * random.uniform(), cosine = cosf(spin), sine = sinf(spin);
    sample.axes[1] = cosine * east + sine * north;
    sample.axes[2] = cosine * north - sine * east;
  }
  return sample;
}

struct VertexLoss {
  float value;
  float gain;  // d value / d difference[a] = gain · difference[a]
};

/// Returns the energy density of one cage vertex's weight, times `factor`: total variation (the paper's equation 12),
/// its weighted form (15) or the Dirichlet energy (16). The gain is for the weight's gradient.
VBC_SHARED VertexLoss slope_loss(const EnergySpec& spec, float factor, float squared_distance, float squared_slope) {
  factor *= spec.factor_floor + (1 - spec.factor_floor) * squared_distance;
  const float slope = sqrtf(squared_slope + spec.tv_rounding * spec.tv_rounding), gain = factor / slope;
  return {factor * (spec.squared ? squared_slope : slope - spec.tv_rounding), spec.squared ? 2 * factor : gain};
}

/// One cage vertex's part of the loss, from the sum of its coordinate's squared differences over a sample's pairs.
VBC_SHARED VertexLoss vertex_loss(const EnergySpec& spec, const DifferenceSample& sample, Float3 vertex,
                                  float squared_differences) {
  const Float3 offset = vertex - sample.centre;
  float factor = spec.scale / static_cast<float>(spec.sample_count);
  // One random direction sees 1/dimension of a squared slope, and E|cos| (2/π or 1/2) of a slope.
  if (spec.pairs == 1)
    factor *= spec.squared ? static_cast<float>(spec.dimension) : spec.dimension == 2 ? 1.5707963F : 2;
  const float per_area = 1 / (sample.step * sample.step);
  const VertexLoss loss = slope_loss(spec, factor, dot(offset, offset), squared_differences * per_area);
  return {loss.value, loss.gain * per_area};
}

}  // namespace vbc::kernels
