// The kernels of a field that is kept at nodes. A warp takes a node or a sample, and a lane a simplex or a weight.
#pragma once

#include "cuda/operations/blend.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A BlockPattern on the device.
using PatternView = RowsView<uint16_t>;

__device__ __forceinline__ int value_count(const PatternView& pattern, size_t row) {
  return kBlockSize * pattern.row(row).size();
}

__device__ __forceinline__ int column_at(const PatternView& pattern, size_t row, int slot) {
  return kBlockSize * pattern.row(row).first[slot / kBlockSize] + slot % kBlockSize;
}

/// The offset of a row's column among all values, or -1 if the row lacks it.
__device__ __forceinline__ int find_column(const PatternView& pattern, size_t row, int column) {
  const int rank = find_sorted(pattern.row(row).first, pattern.row(row).size(), column / kBlockSize);
  return rank < 0 ? -1 : kBlockSize * static_cast<int>(pattern.starts[row] + rank) + column % kBlockSize;
}

/// The simplices around the nodes, and what the blend keeps of each for its backward pass.
struct NodeHits {
  RowsView<Hit> hits;
  float* shares;
  float* slopes;  // d log(activation) / d logit; after the backward pass, the gradient for the logit
  RowsView<Term> constants;
  PatternView pattern;
};

__device__ __forceinline__ float dot_slots(const Hit& hit, const float* row) {
  float sum = 0;
  for (int k = 0; k < 4; ++k) sum += hit.lambda[k] * row[hit.slots[k]];
  return sum;
}

/// The batch has the nodes from `first` on. Their rows must be zero.
static __global__ void blend_nodes_kernel(const Layout* layout, GeometryView geometry, const float* parameters,
                                          Batch batch, size_t first, NodeHits nodes, float* rows) {
  if (warp_index() >= static_cast<size_t>(batch.count)) return;
  const size_t node = first + warp_index(), begin = nodes.hits.starts[node] + lane_index(),
               end = nodes.hits.starts[node + 1];
  const float* hidden = batch.activation(layout->layer_count, warp_index());
  float highest = -INFINITY;
  for (size_t at = begin; at < end; at += kWarpSize) {
    const Hit& hit = nodes.hits.entries[at];
    float logit = geometry.log_prior[hit.simplex];
    if (layout->simplex_rows > 0) logit += head_output(*layout, parameters, hidden, hit.simplex);
    for (int k = 0; k < 4 && layout->vertex_rows > 0; ++k)
      logit += hit.lambda[k] *
               head_output(*layout, parameters, hidden, layout->simplex_rows + geometry.corners[hit.simplex].at[k]);
    nodes.shares[at] = logit;
    highest = fmaxf(highest, logit);
  }
  highest = warp_max(highest);
  float total = 0;
  for (size_t at = begin; at < end; at += kWarpSize) {
    const Activated activated = activate_logit(layout->softplus, nodes.shares[at], highest);
    nodes.slopes[at] = activated.slope;
    total += nodes.shares[at] = activated.value;
  }
  const float normaliser = 1 / greater(warp_sum(total), kSmallestTotal);
  float* row = rows + size_t{kBlockSize} * nodes.pattern.starts[node];
  for (size_t at = begin; at < end; at += kWarpSize) {
    const float share = nodes.shares[at] *= normaliser;
    for (int k = 0; k < 4; ++k)
      atomicAdd(&row[nodes.hits.entries[at].slots[k]], share * nodes.hits.entries[at].lambda[k]);
  }
  const auto constants = nodes.constants.row(node);
  for (int at = lane_index(); at < constants.size(); at += kWarpSize)
    row[constants.first[at].column] = constants.first[at].value;
}

/// `rows` has the gradient for the nodes' weights.
static __global__ void blend_nodes_backward_kernel(const Layout* layout, GeometryView geometry, const float* parameters,
                                                   Batch batch, size_t first, NodeHits nodes, const float* rows,
                                                   Gradient gradient) {
  if (warp_index() >= static_cast<size_t>(batch.count)) return;
  const size_t node = first + warp_index(), begin = nodes.hits.starts[node];
  // A lone simplex has all the weight, whatever the network says.
  const size_t end = nodes.hits.starts[node + 1] > begin + 1 ? nodes.hits.starts[node + 1] : begin;
  const float* row = rows + size_t{kBlockSize} * nodes.pattern.starts[node];
  float mean = 0;
  for (size_t at = begin + lane_index(); at < end; at += kWarpSize)
    mean += nodes.shares[at] * dot_slots(nodes.hits.entries[at], row);
  mean = warp_sum(mean);
  // Calls visit(row of the head, gradient for its output) for the rows that one hit uses.
  const auto for_each_row = [&](size_t at, const auto& visit) {
    const Hit& hit = nodes.hits.entries[at];
    if (layout->simplex_rows > 0) visit(static_cast<size_t>(hit.simplex), nodes.slopes[at]);
    for (int k = 0; k < 4 && layout->vertex_rows > 0; ++k)
      visit(static_cast<size_t>(layout->simplex_rows) + geometry.corners[hit.simplex].at[k],
            nodes.slopes[at] * hit.lambda[k]);
  };
  for (size_t at = begin + lane_index(); at < end; at += kWarpSize) {
    nodes.slopes[at] *= nodes.shares[at] * (dot_slots(nodes.hits.entries[at], row) - mean);
    for_each_row(at, [&](size_t head_row, float for_output) {
      atomicAdd(&gradient.values[layout->head_biases + head_row], for_output);
      gradient.touched[layout->entry_count + head_row] = 1;
    });
  }
  __syncwarp();
  for (int column = lane_index(); column < layout->width; column += kWarpSize) {
    const float hidden = batch.activation(layout->layer_count, warp_index())[column];
    float sum = 0;
    for (size_t at = begin; at < end; ++at) {
      for_each_row(at, [&](size_t head_row, float for_output) {
        const size_t weight = layout->head_matrix + head_row * layout->width + column;
        sum += for_output * parameters[weight];
        atomicAdd(&gradient.values[weight], for_output * hidden);
      });
    }
    batch.gradient[warp_index() * batch.stride + column] = hidden > 0 ? sum : layout->leaky_slope * sum;
  }
}

static __global__ void average_mirror_images_kernel(const MirrorPair* pairs, size_t count, float* rows) {
  if (thread_index() >= count) return;
  const MirrorPair pair = pairs[thread_index()];
  rows[pair.first] = rows[pair.second] = 0.5F * (rows[pair.first] + rows[pair.second]);
}

/// One column of a source, which is a row or ~column.
__device__ __forceinline__ float source_value(const PatternView& pattern, const float* rows, int32_t source,
                                              int column) {
  if (source < 0) return ~source == column ? 1.0F : 0.0F;
  const int at = find_column(pattern, source, column);
  return at < 0 ? 0 : rows[at];
}

/// output = mixes · input
static __global__ void sweep_kernel(RowsView<Term> mixes, size_t count, PatternView from, const float* input,
                                    PatternView to, float* output) {
  const size_t row = warp_index();
  if (row >= count) return;
  for (int slot = lane_index(); slot < value_count(to, row); slot += kWarpSize) {
    const int column = column_at(to, row, slot);
    float sum = 0;
    for (const Term term : mixes.row(row)) sum += term.value * source_value(from, input, term.column, column);
    output[size_t{kBlockSize} * to.starts[row] + slot] = sum;
  }
}

/// EnergySamples on the device.
struct DeviceSamples {
  uint32_t count, rounds;
  const EnergySample* samples;
  RowsView<SlopeTerm> terms;
  PatternView pattern;
  const Block* vertices;
};

static __global__ void sample_energy_kernel(EnergySpec spec, DeviceSamples pool, const StepConstants* constants,
                                            PatternView pattern, const float* weights, float* gradient, float* losses) {
  if (warp_index() >= static_cast<size_t>(spec.sample_count)) return;
  const uint32_t index = draw_energy_sample(spec, pool.count, pool.rounds, constants->step, warp_index());
  const EnergySample sample = pool.samples[index];
  const auto terms = pool.terms.row(index);
  for (int slot = lane_index(); slot < value_count(pool.pattern, index); slot += kWarpSize) {
    const int column = column_at(pool.pattern, index, slot), lane = column % kBlockSize;
    Float3 slope{0, 0, 0};
    for (const SlopeTerm term : terms) slope = slope + source_value(pattern, weights, term.source, column) * term.slope;
    const Block* vertex = pool.vertices + size_t{3} * (column / kBlockSize);
    const Float3 offset = Float3{vertex[0].at[lane], vertex[1].at[lane], vertex[2].at[lane]} - sample.centre;
    const VertexLoss loss =
        slope_loss(spec, sample_factor(spec, sample, pool.count), dot(offset, offset), dot(slope, slope));
    atomicAdd(&losses[thread_index() % kSliceSize], loss.value);
    for (const SlopeTerm term : terms) {
      if (term.source < 0) continue;
      if (const int found = find_column(pattern, term.source, column); found >= 0)
        atomicAdd(&gradient[found], loss.gain * dot(slope, term.slope));
    }
  }
}

static __global__ void add_values_kernel(const float* values, size_t count, float* sums) {
  if (thread_index() < count) sums[thread_index()] += values[thread_index()];
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
