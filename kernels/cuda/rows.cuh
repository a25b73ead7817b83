// Sparse rows on the device: packing them, and deforming by them.
#pragma once

#include "cuda/batch.cuh"
#include "cuda/primitives.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A warp takes a row. `starts` gains the rows' ends, which are their `offsets` plus the `base` already held.
static __global__ void pack_rows_kernel(PaddedRows rows, size_t count, const int32_t* offsets, int32_t base,
                                        int32_t* starts, int32_t* vertices, float* values) {
  const size_t row = warp_index();
  if (row >= count) return;
  for (int slot = lane_index(); slot < rows.counts[row]; slot += kWarpSize) {
    vertices[base + offsets[row] + slot] = rows.vertices[row * rows.capacity + slot];
    values[base + offsets[row] + slot] = rows.values[row * rows.capacity + slot];
  }
  if (lane_index() == 0) starts[row + 1] = base + offsets[row] + rows.counts[row];
}

/// Owns PackedRows.
class RowStore {
 public:
  [[nodiscard]] PackedRows view() const { return {starts_.data(), vertices_.data(), values_.data()}; }

  void upload(const SparseRows& rows, cudaStream_t stream) {
    check_size(rows.values.size());
    starts_.upload(std::vector<int32_t>(rows.starts.begin(), rows.starts.end()), stream);
    vertices_.upload(rows.vertices, stream);
    values_.upload(rows.values, stream);
    rows_ = rows.size();
    entries_ = rows.values.size();
  }

  void append(const PaddedRows& rows, int count, cudaStream_t stream) {
    offsets_.reserve(count);
    run_primitive(cub_exclusive_sum, storage_, rows.counts, offsets_.data(), count, stream);
    const size_t most = entries_ + static_cast<size_t>(count) * rows.capacity;
    check_size(most);
    starts_.reserve(rows_ + count + 1, rows_ + 1, stream);
    vertices_.reserve(most, entries_, stream);
    values_.reserve(most, entries_, stream);
    launch("pack weights", pack_rows_kernel, Grid::of_warps(count), stream, rows, count, offsets_.data(),
           static_cast<int32_t>(entries_), starts_.data() + rows_, vertices_.data(), values_.data());
    rows_ += count;
    entries_ = starts_.at(rows_, stream);
  }

  [[nodiscard]] SparseRows download(cudaStream_t stream) const {
    const std::vector<int32_t> starts = starts_.download(rows_ + 1, stream);
    return {{starts.begin(), starts.end()}, vertices_.download(entries_, stream), values_.download(entries_, stream)};
  }

 private:
  static void check_size(size_t entries) {
    if (entries > INT32_MAX) throw DeviceError("too many weights for the GPU at once; give it fewer points at a time");
  }

  Buffer<int32_t> starts_, vertices_, offsets_;
  Buffer<float> values_;
  Buffer<char> storage_;
  size_t rows_ = 0, entries_ = 0;
};

constexpr int kLanesPerDeformedPoint = 8;

/// Eight lanes take a point. Positions are taken from its first cage vertex, to keep precision far from the origin.
static __global__ void deform_kernel(PackedRows weights, size_t count, const float* offsets, const float* cage,
                                     size_t cage_stride, float* deformed, size_t deformed_stride) {
  const size_t point = thread_index() / kLanesPerDeformedPoint;
  const int lane = lane_index() % kLanesPerDeformedPoint;
  const int start = point < count ? weights.starts[point] : 0, end = point < count ? weights.starts[point + 1] : 0;
  const float* origin = cage + (start < end ? weights.vertices[start] : 0) * cage_stride;
  float sums[3] = {};
  for (int at = start + lane; at < end; at += kLanesPerDeformedPoint) {
    for (int axis = 0; axis < 3; ++axis)
      sums[axis] += weights.values[at] * (cage[weights.vertices[at] * cage_stride + axis] - origin[axis]);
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
