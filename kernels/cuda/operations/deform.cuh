// Moves bound points with their cage, as the paper's equation 1 says.
#pragma once

#include "cuda/operations/batch.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

constexpr int kLanesPerDeformedPoint = 8;

/// Eight lanes take a point. Positions are taken from its first cage vertex, to keep precision far from the origin.
static __global__ void deform_kernel(RowsView<Term> weights, size_t count, const float* offsets, const float* cage,
                                     size_t cage_stride, float* deformed, size_t deformed_stride) {
  const size_t point = thread_index() / kLanesPerDeformedPoint;
  const int lane = lane_index() % kLanesPerDeformedPoint;
  const uint32_t start = point < count ? weights.starts[point] : 0, end = point < count ? weights.starts[point + 1] : 0;
  const float* origin = cage + (start < end ? weights.entries[start].column : 0) * cage_stride;
  float sums[3] = {};
  for (uint32_t at = start + lane; at < end; at += kLanesPerDeformedPoint) {
    for (int axis = 0; axis < 3; ++axis)
      sums[axis] += weights.entries[at].value * (cage[weights.entries[at].column * cage_stride + axis] - origin[axis]);
  }
  VBC_UNROLL
  for (int axis = 0; axis < 3; ++axis) {
    for (int distance = kLanesPerDeformedPoint / 2; distance > 0; distance /= 2)
      sums[axis] += __shfl_xor_sync(kAllLanes, sums[axis], distance);
    if (point >= count || lane != axis) continue;
    const float base =
        offsets != nullptr ? (1 - offsets[4 * point + 3]) * origin[axis] + offsets[4 * point + axis] : origin[axis];
    deformed[point * deformed_stride + axis] = base + sums[axis];
  }
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
