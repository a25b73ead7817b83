// Which columns each row has. A mask has a byte for each of a row's blocks, with a bit for each column.
#pragma once

#include "cuda/operations/nodes.cuh"
#include "cuda/runtime/rows.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

struct Masks {
  uint8_t* bytes;
  size_t block_count;

  [[nodiscard]] __device__ uint8_t& at(size_t row, size_t block) const { return bytes[row * block_count + block]; }
  __device__ void set(size_t row, int column) const { at(row, column / kBlockSize) |= 1U << column % kBlockSize; }
  [[nodiscard]] __device__ bool has(size_t row, int column) const {
    return (at(row, column / kBlockSize) >> column % kBlockSize & 1) != 0;
  }

  template <class Visit>
  __device__ void for_each(size_t row, const Visit& visit) const {
    for (int block = 0; block < static_cast<int>(block_count); ++block) {
      for (int lane = 0, bits = at(row, block); bits != 0; ++lane, bits >>= 1) {
        if ((bits & 1) != 0) visit(block * kBlockSize + lane);
      }
    }
  }
};

/// The sources of any kind of row. Each is a node, or ~column.
struct SourceLists {
  template <class Entry>
  static SourceLists of(const DeviceRows<Entry>& rows, size_t row_count, size_t offset) {
    return {rows.starts, reinterpret_cast<const char*>(rows.entries) + offset, sizeof(Entry), row_count};
  }

  const uint32_t* starts;
  const char* sources;
  size_t stride, row_count;
};

/// A thread takes a node, whose mask must be zero. The constants are by vertex.
static __global__ void mark_corners_kernel(size_t count, GeometryView geometry, RowsView<Hit> hits,
                                           RowsView<Term> constants, const int32_t* column_of, Masks masks) {
  const size_t node = thread_index();
  if (node >= count) return;
  for (const Hit& hit : hits.row(node)) {
    for (const int32_t vertex : geometry.corners[hit.simplex].at) masks.set(node, column_of[vertex]);
  }
  for (const Term term : constants.row(node)) masks.set(node, column_of[term.column]);
}

struct DeviceMirror {
  const int32_t* images;  // of the columns
  uint32_t index, count;  // among the mirrors
};

static __global__ void mirror_masks_kernel(size_t count, DeviceMirror mirror, Masks given, Masks masks) {
  const size_t node = thread_index();
  if (node >= count) return;
  for (size_t block = 0; block < masks.block_count; ++block) masks.at(node, block) = given.at(node, block);
  given.for_each(mirror_image(node, count, mirror.index, mirror.count),
                 [&](int column) { masks.set(node, mirror.images[column]); });
}

/// A thread takes one block of the union of `run` consecutive rows' sources. With `keeps_own`, row r has node r's too.
static __global__ void spread_masks_kernel(SourceLists lists, size_t run, bool keeps_own, Masks nodes, Masks masks) {
  const size_t row = thread_index() / masks.block_count, block = thread_index() % masks.block_count;
  if (row * run >= lists.row_count) return;
  unsigned bits = keeps_own ? nodes.at(row, block) : 0;
  for (size_t at = lists.starts[row * run]; at < lists.starts[lesser((row + 1) * run, lists.row_count)]; ++at) {
    const int32_t source = *reinterpret_cast<const int32_t*>(lists.sources + at * lists.stride);
    bits |= source >= 0                                       ? nodes.at(source, block)
            : ~source / kBlockSize == static_cast<int>(block) ? 1U << ~source % kBlockSize
                                                              : 0;
  }
  masks.at(row, block) = static_cast<uint8_t>(bits);
}

static __global__ void list_blocks_kernel(size_t count, Masks masks, RowTarget<uint16_t> target) {
  if (thread_index() >= count) return;
  RowWriter<uint16_t> row(target, thread_index());
  for (size_t block = 0; block < masks.block_count; ++block) {
    if (masks.at(thread_index(), block) != 0) row.add(static_cast<uint16_t>(block));
  }
}

/// Gives each hit's corners their slots, and turns the constants' vertices into slots.
static __global__ void set_slots_kernel(size_t count, GeometryView geometry, PatternView pattern,
                                        const int32_t* column_of, DeviceRows<Hit> hits, DeviceRows<Term> constants) {
  const size_t node = thread_index();
  if (node >= count) return;
  const auto slot_of = [&](int32_t vertex) {
    return static_cast<uint16_t>(find_column(pattern, node, column_of[vertex]) - kBlockSize * pattern.starts[node]);
  };
  for (size_t at = hits.starts[node]; at < hits.starts[node + 1]; ++at) {
    for (int k = 0; k < 4; ++k) hits.entries[at].slots[k] = slot_of(geometry.corners[hits.entries[at].simplex].at[k]);
  }
  for (size_t at = constants.starts[node]; at < constants.starts[node + 1]; ++at)
    constants.entries[at].column = slot_of(constants.entries[at].column);
}

static __global__ void pair_images_kernel(size_t count, DeviceMirror mirror, Masks masks, PatternView pattern,
                                          RowTarget<MirrorPair> target) {
  const size_t node = thread_index();
  if (node >= count) return;
  RowWriter<MirrorPair> row(target, node);
  const size_t image = mirror_image(node, count, mirror.index, mirror.count);
  if (image < node) return;
  masks.for_each(node, [&](int column) {
    row.add({static_cast<uint32_t>(find_column(pattern, node, column)),
             static_cast<uint32_t>(find_column(pattern, image, mirror.images[column]))});
  });
}

inline Masks spread_masks(const SourceLists& lists, size_t run, bool keeps_own, const Masks& nodes, Arena& memory) {
  const size_t size = (lists.row_count + run - 1) / run * nodes.block_count;
  const Masks masks{memory.allocate<uint8_t>(size), nodes.block_count};
  launch("join patterns", spread_masks_kernel, Grid::of_threads(size), memory.stream(), lists, run, keeps_own, nodes,
         masks);
  return masks;
}

inline DeviceRows<uint16_t> list_blocks(const Masks& masks, size_t count, Arena& memory) {
  return write_rows<uint16_t>("list blocks", memory, count, list_blocks_kernel, masks);
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
