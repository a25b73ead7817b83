// Rows whose sizes only the kernel that writes them knows. It runs twice: to count, and to write.
#pragma once

#include "cuda/runtime/primitives.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// One thread's row.
template <class Entry>
class RowWriter {
 public:
  /// With null `entries` the rows are only counted, into `starts`.
  struct Target {
    uint32_t* starts;
    Entry* entries;
  };

  __device__ RowWriter(Target target, size_t row)
      : start_(target.starts + row),
        first_(target.entries != nullptr ? target.entries + *start_ : nullptr),
        room_(first_ != nullptr ? start_[1] - start_[0] : 0) {}
  RowWriter(const RowWriter&) = delete;
  RowWriter& operator=(const RowWriter&) = delete;
  /// A row of another size than was counted would leave wrong weights, so it stops the kernel.
  __device__ ~RowWriter() {
    if (first_ == nullptr) *start_ = count_;
    if (first_ != nullptr && count_ != room_) __trap();
  }

  __device__ void add(const Entry& entry) {
    if (count_ < room_) first_[count_] = entry;
    ++count_;
  }

 private:
  uint32_t* start_;
  Entry* first_;
  uint32_t room_, count_ = 0;
};

template <class Entry>
using RowTarget = typename RowWriter<Entry>::Target;

template <class Entry>
struct DeviceRows {
  uint32_t* starts = nullptr;
  Entry* entries = nullptr;
  size_t entry_count = 0;

  [[nodiscard]] RowsView<Entry> view() const { return {starts, entries}; }
};

/// count(sizes) must launch what sets the size of each of that many rows. This waits for their sum.
template <class Entry, class Count>
DeviceRows<Entry> allocate_rows(Arena& memory, size_t row_count, const Count& count) {
  Arena scratch(memory.stream());
  auto* sizes = scratch.zeros<uint32_t>(row_count + 1);
  count(sizes);
  DeviceRows<Entry> rows{memory.allocate<uint32_t>(row_count + 1)};
  Buffer<char> storage;
  run_primitive(cub_exclusive_sum, storage, reinterpret_cast<const int32_t*>(sizes),
                reinterpret_cast<int32_t*>(rows.starts), static_cast<int>(row_count + 1), memory.stream());
  rows.entry_count = copy_to_host(rows.starts + row_count, 1, memory.stream())[0];
  if (rows.entry_count > INT32_MAX / kBlockSize)
    throw DeviceError("too many weights for the GPU at once; lower nodes.most");
  rows.entries = memory.allocate<Entry>(rows.entry_count + 1);  // never null, which would ask for the sizes again
  return rows;
}

/// The kernel takes the number of rows, the arguments, and a RowTarget.
template <class Entry, class Kernel, class... Arguments>
DeviceRows<Entry> write_rows(const char* doing, Arena& memory, size_t row_count, Kernel kernel,
                             const Arguments&... arguments) {
  const auto run = [&](RowTarget<Entry> target) {
    launch(doing, kernel, Grid::of_threads(row_count), memory.stream(), row_count, arguments..., target);
  };
  const DeviceRows<Entry> rows = allocate_rows<Entry>(memory, row_count, [&](uint32_t* sizes) {
    run({sizes, nullptr});
  });
  run({rows.starts, rows.entries});
  return rows;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
