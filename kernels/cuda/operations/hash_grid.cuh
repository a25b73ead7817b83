// The hash encoding. A thread takes one input of the MLP at one point, so neighbours read the same entries.
#pragma once

#include "common/hash_grid.hpp"
#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

template <uint32_t kTaps, class Visit>
__device__ __forceinline__ void visit_corners(const NetworkLayout& layout, GridLevel level, Float3 point,
                                              const Visit& visit) {
  const GridAxis x = grid_axis<kTaps>(point.x, level.resolution), y = grid_axis<kTaps>(point.y, level.resolution);
  const GridAxis z = layout.dimension == 3 ? grid_axis<kTaps>(point.z, level.resolution) : GridAxis{0, 1, 0, 0};
  for (int corner = 0; corner < layout.corners(); ++corner) visit(grid_corner<kTaps>(level, x, y, z, corner));
}

template <class Visit>
__device__ __forceinline__ void for_each_corner(const NetworkLayout& layout, int level, Float3 point,
                                                const Visit& visit) {
  layout.taps == 2 ? visit_corners<2>(layout, layout.levels[level], point, visit)
                   : visit_corners<3>(layout, layout.levels[level], point, visit);
}

static __global__ void encode_kernel(const NetworkLayout* layout, const float* grid, NetworkBatch batch) {
  const size_t point = thread_index() / layout->layers[0].inputs;
  const auto input = static_cast<int>(thread_index() % layout->layers[0].inputs);
  if (point >= static_cast<size_t>(batch.count)) return;
  const bool is_plain = layout->level_count == 0 && input < layout->dimension;
  float sum = is_plain ? reinterpret_cast<const float*>(batch.points)[point * layout->dimension + input] : 0;
  if (input < layout->level_count * layout->features) {
    for_each_corner(*layout, input / layout->features, batch.points[point], [&](GridCorner corner) {
      sum += corner.weight * grid[corner.entry * layout->features + input % layout->features];
    });
  }
  batch.activation(0, point)[input] = sum;
}

static __global__ void encode_backward_kernel(const NetworkLayout* layout, NetworkBatch batch, Gradient gradient) {
  const size_t point = thread_index() / layout->layers[0].inputs;
  const auto input = static_cast<int>(thread_index() % layout->layers[0].inputs);
  if (point >= static_cast<size_t>(batch.count) || input >= layout->level_count * layout->features) return;
  const float value = batch.gradient[point * batch.stride + input];
  for_each_corner(*layout, input / layout->features, batch.points[point], [&](GridCorner corner) {
    atomicAdd(&gradient.values[corner.entry * layout->features + input % layout->features], corner.weight * value);
    gradient.touched[corner.entry] = 1;
  });
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
