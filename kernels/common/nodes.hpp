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

/// A node as a mix of a handle and of a point beyond the node. A node that no handle reaches has one, which is itself.
struct SweepSpoke {
  int32_t handle;    // a column, or -1 for the node itself
  float share;       // the handle's
  float importance;  // among the node's spokes, over which it sums to one
};

/// Calls add(source, share) for what a spoke gives a node's row of the sweep. for_each_term(visit) must call
/// visit(source, share) for the mix at the spoke's far end. `rate` is how much of a whole sweep it is.
template <class ForEachTerm, class Add>
VBC_SHARED void add_spoke(SweepSpoke spoke, int32_t node, float rate, const ForEachTerm& for_each_term,
                          const Add& add) {
  if (spoke.handle >= 0) {
    for_each_term([&](int32_t source, float share) { add(source, spoke.importance * (1 - spoke.share) * share); });
    add(~spoke.handle, spoke.importance * spoke.share);
    return;
  }
  // Leaving out a node's own share does not move the mix's mean, and makes a sweep reach further.
  float others = 0;
  for_each_term([&](int32_t source, float share) { others += source == node ? 0 : share; });
  const float factor = rate / greater(others, 0.5F);
  if (const float kept = 1 - factor * others; kept > 1e-6F) add(node, spoke.importance * kept);
  for_each_term([&](int32_t source, float share) {
    if (source != node) add(source, spoke.importance * factor * share);
  });
}

/// With m mirrors, the nodes come in 2^m runs. Mirror i maps run r onto run r ^ 2^i, in order.
VBC_SHARED size_t mirror_image(size_t node, size_t node_count, size_t mirror, size_t mirror_count) {
  const size_t run = node_count >> mirror_count;
  return (node / run ^ size_t{1} << mirror) * run + node % run;
}

/// A point at which the energy is measured. `measure` is the share of the cage's volume that it stands for.
struct alignas(16) EnergySample {
  Float3 centre;
  float measure;
};

/// A sample nearer to the boundary than this does not count.
constexpr float kLeastSampleDepth = 6e-5F;

/// A random point of a cell, which is given as its centre and its side.
VBC_SHARED Float3 sample_in_cell(Ball cell, int dimension, uint64_t seed, uint64_t index) {
  Random random(seed, ~uint64_t{3}, index);
  const Float3 jitter{random.symmetric(), random.symmetric(), dimension == 3 ? random.symmetric() : 0};
  return cell.centre + cell.radius / 2 * jitter;
}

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
