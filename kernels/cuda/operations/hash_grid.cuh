// The hash encoding. A thread takes one input of the MLP at one point, so neighbours read the same entries.
#pragma once

#include "common/hash_grid.hpp"
#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

template <class Visit>
__device__ __forceinline__ void for_each_corner(const Layout& layout, int level_index, Float3 point,
                                                const Visit& visit) {
  const GridLevel level = layout.levels[level_index];
  const GridAxis x = grid_axis(point.x, level.resolution), y = grid_axis(point.y, level.resolution);
  const GridAxis z = grid_axis(point.z, level.resolution);
  for (uint32_t corner = 0; corner < 1U << layout.dimension; ++corner) visit(grid_corner(level, x, y, z, corner));
}

static __global__ void encode_kernel(const Layout* layout, const float* grid, Batch batch) {
  const size_t point = thread_index() / layout->layers[0].inputs;
  const auto input = static_cast<int>(thread_index() % layout->layers[0].inputs);
  if (point >= static_cast<size_t>(batch.count)) return;
  float sum = 0;
  if (input < layout->level_count * layout->features) {
    for_each_corner(*layout, input / layout->features, batch.points[point], [&](GridCorner corner) {
      sum += corner.weight * grid[corner.entry * layout->features + input % layout->features];
    });
  }
  batch.activation(0, point)[input] = sum;
}

static __global__ void encode_backward_kernel(const Layout* layout, Batch batch, Gradient gradient) {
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
