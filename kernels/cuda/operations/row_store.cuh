// Sparse rows on the device: packing them, and bringing them to and from the host.
#pragma once

#include "cuda/operations/batch.cuh"
#include "cuda/runtime/primitives.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A warp takes a row. `starts` gains the rows' ends, which are their `offsets` plus the `base` already held.
static __global__ void pack_rows_kernel(PaddedRows rows, size_t count, const int32_t* offsets, int32_t base,
                                        uint32_t* starts, Term* entries) {
  const size_t row = warp_index();
  if (row >= count) return;
  for (int slot = lane_index(); slot < rows.counts[row]; slot += kWarpSize) {
    const size_t at = row * rows.capacity + slot;
    entries[base + offsets[row] + slot] = {rows.vertices[at], rows.values[at]};
  }
  if (lane_index() == 0) starts[row + 1] = base + offsets[row] + rows.counts[row];
}

/// SparseRows in a GPU's memory, to which a kernel's rows can be added.
class RowStore {
 public:
  [[nodiscard]] RowsView<Term> view() const { return {starts_.data(), terms_.data()}; }

  void upload(const SparseRows& rows, cudaStream_t stream) {
    check_size(rows.entry_count());
    starts_.upload(rows.starts, stream);
    terms_.upload(rows.entries, stream);
    rows_ = rows.size();
    entries_ = rows.entry_count();
  }

  void append(const PaddedRows& rows, int count, cudaStream_t stream) {
    offsets_.reserve(count);
    run_primitive(cub_exclusive_sum, storage_, rows.counts, offsets_.data(), count, stream);
    const size_t most = entries_ + static_cast<size_t>(count) * rows.capacity;
    check_size(most);
    starts_.reserve(rows_ + count + 1, rows_ + 1, stream);
    terms_.reserve(most, entries_, stream);
    launch("pack weights", pack_rows_kernel, Grid::of_warps(count), stream, rows, count, offsets_.data(),
           static_cast<int32_t>(entries_), starts_.data() + rows_, terms_.data());
    rows_ += count;
    entries_ = starts_.at(rows_, stream);
  }

  [[nodiscard]] SparseRows download(cudaStream_t stream) const {
    return {starts_.download(rows_ + 1, stream), terms_.download(entries_, stream)};
  }

 private:
  static void check_size(size_t entries) {
    if (entries > INT32_MAX) throw DeviceError("too many weights for the GPU at once; give it fewer points at a time");
  }

  Buffer<uint32_t> starts_;
  Buffer<Term> terms_;
  Buffer<int32_t> offsets_;
  Buffer<char> storage_;
  size_t rows_ = 0, entries_ = 0;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
