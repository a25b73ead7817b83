// The rows of a sweep, and their transpose. A thread takes a node.
#pragma once

#include "cuda/runtime/rows.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// `mixes` has a row for each spoke.
static __global__ void sweep_rows_kernel(size_t count, RowsView<SweepSpoke> spokes, RowsView<MixTerm> mixes, float rate,
                                         RowTarget<Term> target) {
  const size_t node = thread_index();
  if (node >= count) return;
  RowWriter<Term> row(target, node);
  for (size_t at = spokes.starts[node]; at < spokes.starts[node + 1]; ++at) {
    const auto for_each_term = [&](const auto& visit) {
      for (const MixTerm& term : mixes.row(at)) visit(term.source, term.share.value);
    };
    add_spoke(spokes.entries[at], static_cast<int32_t>(node), rate, for_each_term, [&](int32_t source, float share) {
      row.add({source, share});
    });
  }
}

/// A key has the source above the row. Those of cage vertices come last.
static __global__ void key_terms_kernel(size_t count, RowsView<Term> rows, uint64_t* keys, int32_t* places) {
  const size_t row = thread_index();
  if (row >= count) return;
  for (uint32_t at = rows.starts[row]; at < rows.starts[row + 1]; ++at) {
    keys[at] = uint64_t{static_cast<uint32_t>(rows.entries[at].column)} << 32 | row;
    places[at] = static_cast<int32_t>(at);
  }
}

static __global__ void transpose_kernel(size_t count, const uint64_t* keys, const int32_t* places, size_t key_count,
                                        const Term* terms, RowTarget<Term> target) {
  const size_t node = thread_index();
  if (node >= count) return;
  RowWriter<Term> row(target, node);
  size_t at = 0;
  for (size_t high = key_count; at < high;) {
    const size_t middle = (at + high) / 2;
    keys[middle] >> 32 < node ? at = middle + 1 : high = middle;
  }
  for (; at < key_count && keys[at] >> 32 == node; ++at)
    row.add({static_cast<int32_t>(keys[at]), terms[places[at]].value});
}

inline DeviceRows<Term> transposed(const DeviceRows<Term>& rows, size_t count, Arena& memory) {
  Arena scratch(memory.stream());
  const size_t size = rows.entry_count;
  auto* keys = scratch.allocate<uint64_t>(2 * size);
  auto* places = scratch.allocate<int32_t>(2 * size);
  launch("key terms", key_terms_kernel, Grid::of_threads(count), memory.stream(), count, rows.view(), keys, places);
  Buffer<char> storage;
  run_primitive(cub_sort_pairs, storage, keys, keys + size, places, places + size, static_cast<int>(size),
                memory.stream());
  const DeviceRows<Term> result = write_rows<Term>("transpose the sweep", memory, count, transpose_kernel, keys + size,
                                                   places + size, size, rows.entries);
  scratch.wait();
  return result;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
