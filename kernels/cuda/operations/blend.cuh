// The sparse last layer, its activation, the mask, normalisation and the blend. A warp takes a point.
// These are the paper's equations 5, 7 and 8.
#pragma once

#include "common/activation.hpp"
#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A warp's shared memory.
struct BlendScratch {
  VBC_SHARED static size_t word_count(int vertex_count) { return (vertex_count + 31) / 32; }
  VBC_SHARED static size_t bytes(int vertex_count, int capacity) {
    return sizeof(float) * (2 * word_count(vertex_count) + capacity + kMaxHits);
  }

  __device__ BlendScratch(int vertex_count, int capacity)
      : seen(reinterpret_cast<unsigned*>(shared_memory() + threadIdx.x / kWarpSize * bytes(vertex_count, capacity))),
        ranks(seen + word_count(vertex_count)),
        by_slot(reinterpret_cast<float*>(ranks + word_count(vertex_count))),
        by_hit(by_slot + capacity) {}

  unsigned* seen;   // a bit for each cage vertex
  unsigned* ranks;  // the set bits before each word
  float* by_slot;
  float* by_hit;
};

/// Lists the vertices of the point's simplices in ascending order, gives each hit its corners' slots in that list, and
/// returns its length.
__device__ __forceinline__ int list_vertices(const GeometryView& geometry, const Batch& batch, size_t point,
                                             const BlendScratch& scratch) {
  const int lane = lane_index(), hits = batch.hit_counts[point];
  const auto words = static_cast<int>(BlendScratch::word_count(geometry.vertex_count));
  const int32_t* simplices = batch.hit_simplices + point * kMaxHits;
  for (int word = lane; word < words; word += kWarpSize) scratch.seen[word] = 0;
  __syncwarp();
  for (int hit = lane; hit < hits; hit += kWarpSize) {
    for (const int32_t vertex : geometry.corners[simplices[hit]].at)
      atomicOr(&scratch.seen[vertex / 32], 1U << vertex % 32);
  }
  __syncwarp();
  int count = 0;
  for (int word = 0; word < words; ++word) {
    const unsigned bits = scratch.seen[word];
    if (lane == 0) scratch.ranks[word] = count;
    if ((bits >> lane & 1) != 0)
      batch.weights.vertices[point * batch.weights.capacity + count + rank_among(bits)] = 32 * word + lane;
    count += __popc(bits);
  }
  __syncwarp();
  for (int hit = lane; hit < hits; hit += kWarpSize) {
    Slots slots;
    for (int k = 0; k < 4; ++k) {
      const int32_t vertex = geometry.corners[simplices[hit]].at[k];
      slots.at[k] = static_cast<uint16_t>(scratch.ranks[vertex / 32] +
                                          __popc(scratch.seen[vertex / 32] & ((1U << vertex % 32) - 1)));
    }
    batch.hit_slots[point * kMaxHits + hit] = slots;
  }
  return count;
}

/// A lane reads its whole row, in 16-byte pieces of consecutive cache lines.
__device__ __forceinline__ float head_output(const Layout& layout, const float* parameters, const float* hidden,
                                             size_t row) {
  const auto* weights = reinterpret_cast<const Float4*>(parameters + layout.head_matrix + row * layout.width);
  float sum = parameters[layout.head_biases + row];
  for (int piece = 0; piece < layout.width / 4; ++piece) {
    const Float4 left = weights[piece], right = reinterpret_cast<const Float4*>(hidden)[piece];
    for (int k = 0; k < 4; ++k) sum += left.at[k] * right.at[k];
  }
  return sum;
}

__device__ __forceinline__ float dot_slots(const Batch& batch, size_t hit, const float* by_slot) {
  const Float4 lambda = batch.hit_lambdas[hit];
  const Slots slots = batch.hit_slots[hit];
  float sum = 0;
  for (int k = 0; k < 4; ++k) sum += lambda.at[k] * by_slot[slots.at[k]];
  return sum;
}

/// by_slot = Σ by_hit · λ
__device__ __forceinline__ void sum_into_slots(const Batch& batch, size_t point, int count,
                                               const BlendScratch& scratch) {
  __syncwarp();
  for (int slot = lane_index(); slot < count; slot += kWarpSize) scratch.by_slot[slot] = 0;
  __syncwarp();
  for (int hit = lane_index(); hit < batch.hit_counts[point]; hit += kWarpSize) {
    const Float4 lambda = batch.hit_lambdas[point * kMaxHits + hit];
    const Slots slots = batch.hit_slots[point * kMaxHits + hit];
    for (int k = 0; k < 4; ++k) atomicAdd(&scratch.by_slot[slots.at[k]], scratch.by_hit[hit] * lambda.at[k]);
  }
  __syncwarp();
}

static __global__ void blend_kernel(const Layout* layout, GeometryView geometry, const float* parameters, Batch batch) {
  const size_t point = warp_index(), first = point * kMaxHits, start = point * batch.weights.capacity;
  if (point >= static_cast<size_t>(batch.count)) return;
  const BlendScratch scratch(geometry.vertex_count, batch.weights.capacity);
  const int lane = lane_index(), hits = batch.hit_counts[point], count = list_vertices(geometry, batch, point, scratch);
  const float* hidden = batch.activation(layout->layer_count, point);

  for (int slot = lane; slot < count && layout->vertex_rows > 0; slot += kWarpSize) {
    scratch.by_slot[slot] =
        head_output(*layout, parameters, hidden, layout->simplex_rows + batch.weights.vertices[start + slot]);
  }
  __syncwarp();
  float highest = -INFINITY;
  for (int hit = lane; hit < hits; hit += kWarpSize) {
    const int32_t simplex = batch.hit_simplices[first + hit];
    float logit = geometry.log_prior[simplex];
    if (layout->simplex_rows > 0) logit += head_output(*layout, parameters, hidden, simplex);
    if (layout->vertex_rows > 0) logit += dot_slots(batch, first + hit, scratch.by_slot);
    scratch.by_hit[hit] = logit;
    highest = fmaxf(highest, logit);
  }
  highest = warp_max(highest);
  float total = 0;
  for (int hit = lane; hit < hits; hit += kWarpSize) {
    const Activated activated = activate_logit(layout->softplus, scratch.by_hit[hit], highest);
    batch.hit_slopes[first + hit] = activated.slope;
    total += scratch.by_hit[hit] = activated.value * batch.hit_weights[first + hit];
  }
  const float normaliser = 1 / greater(warp_sum(total), kSmallestTotal);
  for (int hit = lane; hit < hits; hit += kWarpSize) batch.hit_weights[first + hit] = scratch.by_hit[hit] *= normaliser;
  sum_into_slots(batch, point, count, scratch);
  for (int slot = lane; slot < count; slot += kWarpSize) batch.weights.values[start + slot] = scratch.by_slot[slot];
  if (lane == 0) batch.weights.counts[point] = count;
}

static __global__ void blend_backward_kernel(const Layout* layout, GeometryView geometry, const float* parameters,
                                             Batch batch, Gradient gradient) {
  const size_t point = warp_index(), first = point * kMaxHits, start = point * batch.weights.capacity;
  if (point >= static_cast<size_t>(batch.count)) return;
  const BlendScratch scratch(geometry.vertex_count, batch.weights.capacity);
  const int lane = lane_index(), hits = batch.hit_counts[point], count = batch.weights.counts[point];

  float mean = 0;
  for (int slot = lane; slot < count; slot += kWarpSize)
    mean += batch.weight_gradients[start + slot] * batch.weights.values[start + slot];
  mean = warp_sum(mean);
  for (int hit = lane; hit < hits; hit += kWarpSize) {
    scratch.by_hit[hit] = batch.hit_slopes[first + hit] * batch.hit_weights[first + hit] *
                          (dot_slots(batch, first + hit, batch.weight_gradients + start) - mean);
  }
  sum_into_slots(batch, point, count, scratch);

  // A lone simplex has all the weight, whatever the network says.
  const int simplex_rows = hits > 1 && layout->simplex_rows > 0 ? hits : 0;
  const int rows = simplex_rows + (hits > 1 && layout->vertex_rows > 0 ? count : 0);
  const auto row_at = [&](int index) -> size_t {
    return index < simplex_rows ? batch.hit_simplices[first + index]
                                : layout->simplex_rows + batch.weights.vertices[start + index - simplex_rows];
  };
  const auto output_at = [&](int index) {
    return index < simplex_rows ? scratch.by_hit[index] : scratch.by_slot[index - simplex_rows];
  };
  for (int index = lane; index < rows; index += kWarpSize) {
    atomicAdd(&gradient.values[layout->head_biases + row_at(index)], output_at(index));
    gradient.touched[layout->entry_count + row_at(index)] = 1;
  }
  for (int column = lane; column < layout->width; column += kWarpSize) {
    const float hidden = batch.activation(layout->layer_count, point)[column];
    float sum = 0;
    for (int index = 0; index < rows; ++index) {
      const size_t at = layout->head_matrix + row_at(index) * layout->width + column;
      sum += output_at(index) * parameters[at];
      atomicAdd(&gradient.values[at], output_at(index) * hidden);
    }
    batch.gradient[point * batch.stride + column] = hidden > 0 ? sum : layout->leaky_slope * sum;
  }
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
