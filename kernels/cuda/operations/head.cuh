// A network's linear head, for the rows of each group of inputs. A warp takes a group.
#pragma once

#include "cuda/operations/batch.cuh"
#include "network.hpp"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// The rows of one group, and where their outputs are.
struct GroupRows {
  __device__ GroupRows(const NetworkLayout& layout, RowsView<int32_t> given, size_t group)
      : first(given.starts != nullptr ? given.starts[group] : group * layout.outputs),
        count(given.starts != nullptr ? given.row(group).size() : layout.outputs),
        listed(given.starts != nullptr ? given.row(group).first : nullptr) {}

  [[nodiscard]] __device__ size_t row(int index) const { return listed != nullptr ? listed[index] : index; }

  size_t first;
  int count;
  const int32_t* listed;
};

/// A lane takes one input, and every fourth row.
static __global__ void head_kernel(const NetworkLayout* layout, const float* parameters, NetworkBatch batch,
                                   RowsView<int32_t> rows, size_t first_group, PerPoint* outputs) {
  if (warp_index() * kGroupSize >= static_cast<size_t>(batch.count)) return;
  const GroupRows group(*layout, rows, first_group + warp_index());
  const int point = lane_index() % kGroupSize, width = layout->width;
  const auto* hidden =
      reinterpret_cast<const Float4*>(batch.activation(layout->layer_count, warp_index() * kGroupSize + point));
  for (int index = lane_index() / kGroupSize; index < group.count; index += kWarpSize / kGroupSize) {
    const auto* weights = reinterpret_cast<const Float4*>(parameters + layout->head_matrix + group.row(index) * width);
    float sum = parameters[layout->head_biases + group.row(index)];
    for (int column = 0; column < width / 4; ++column) {
      const Float4 a = weights[column], b = hidden[column];
      sum += a.at[0] * b.at[0] + a.at[1] * b.at[1] + a.at[2] * b.at[2] + a.at[3] * b.at[3];
    }
    outputs[group.first + index].at[point] = sum;
  }
}

/// A lane takes a column, so a row's gradient costs one atomic sum for the whole group.
static __global__ void head_backward_kernel(const NetworkLayout* layout, const float* parameters, NetworkBatch batch,
                                            RowsView<int32_t> rows, size_t first_group, const PerPoint* given,
                                            Gradient gradient) {
  const size_t first_point = warp_index() * kGroupSize;
  if (first_point >= static_cast<size_t>(batch.count)) return;
  const GroupRows group(*layout, rows, first_group + warp_index());
  for (int column = lane_index(); column < layout->width; column += kWarpSize) {
    float hidden[kGroupSize], sums[kGroupSize] = {};
    VBC_UNROLL
    for (int point = 0; point < kGroupSize; ++point)
      hidden[point] = batch.activation(layout->layer_count, first_point + point)[column];
    for (int index = 0; index < group.count; ++index) {
      const size_t row = group.row(index), at = layout->head_matrix + row * layout->width + column;
      const PerPoint pulls = given[group.first + index];
      float for_weight = 0, for_bias = 0;
      VBC_UNROLL
      for (int point = 0; point < kGroupSize; ++point) {
        sums[point] += pulls.at[point] * parameters[at];
        for_weight += pulls.at[point] * hidden[point];
        for_bias += pulls.at[point];
      }
      atomicAdd(&gradient.values[at], for_weight);
      if (column > 0) continue;
      atomicAdd(&gradient.values[layout->head_biases + row], for_bias);
      gradient.touched[layout->entry_count + row] = 1;
    }
    VBC_UNROLL
    for (int point = 0; point < kGroupSize; ++point)
      batch.gradient[(first_point + point) * batch.stride + column] =
          hidden[point] > 0 ? sums[point] : layout->leaky_slope * sums[point];
  }
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
