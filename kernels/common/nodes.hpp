// What the CPU and the GPU share of a field that is kept at nodes: its rows of weights, and its energy.
#pragma once

#include "common/differences.hpp"

namespace vbc::kernels {

/// Nearby cage vertices get consecutive columns, so a node's weights fill a few blocks of this many columns.
constexpr int kBlockSize = 8;

struct alignas(32) Block {
  float at[kBlockSize];
};

/// A virtual simplex around a node.
struct Hit {
  float lambda[4];    // the node's barycentric coordinates in it
  uint16_t slots[4];  // where each corner's weight stands, counted from the start of the node's row
  int32_t simplex;
};

/// Two weights that are each other's mirror image, as offsets into the values of all rows.
struct MirrorPair {
  uint32_t first, second;
};

/// A point at which the energy is measured. `measure` is the share of the cage's volume that it stands for.
struct alignas(16) EnergySample {
  Float3 centre;
  float measure;
};

/// What a node or a cage vertex adds to the gradient of a sample's weights: `slope` times its own weights.
struct alignas(16) SlopeTerm {
  Float3 slope;
  int32_t source;  // a node, or ~column for a cage vertex
};

/// The samples come in `rounds` runs of equal length, each of which covers the whole cage. A step's batch is spread
/// evenly over one run, or continues into the next ones if it is longer.
VBC_SHARED uint32_t draw_energy_sample(const EnergySpec& spec, uint32_t pool_size, uint32_t rounds, uint32_t step,
                                       uint32_t index) {
  const uint32_t run = pool_size / rounds, count = static_cast<uint32_t>(spec.sample_count);
  if (count >= run) return static_cast<uint32_t>((uint64_t{step} * count + index) % pool_size);
  const uint64_t shift = Random(spec.seed, step, index).below(run);
  return step % rounds * run + static_cast<uint32_t>((uint64_t{index} * run + shift) / count);
}

/// The factor that makes the sum over a batch an estimate of the energy's mean over the cage.
VBC_SHARED float sample_factor(const EnergySpec& spec, const EnergySample& sample, uint32_t pool_size) {
  return spec.scale * sample.measure * static_cast<float>(pool_size) / static_cast<float>(spec.sample_count);
}

}  // namespace vbc::kernels
