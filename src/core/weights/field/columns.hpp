// The order of the cage's vertices in the nodes' rows, and the blocks of columns that a row has.
#pragma once

#include "host/containers.hpp"
#include "host/node_graph.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// Vertices that are near each other share a block.
struct Columns {
  explicit Columns(const Domain& domain);

  [[nodiscard]] int block_count() const {
    return (static_cast<int>(vertices.size()) + kernels::kBlockSize - 1) / kernels::kBlockSize;
  }
  /// A node stays as it is, and ~vertex becomes ~column.
  [[nodiscard]] int32_t of_source(int32_t source) const { return source < 0 ? ~of_vertex[~source] : source; }

  std::vector<int32_t> vertices;   // of each column
  std::vector<int32_t> of_vertex;  // the inverse
};

/// Gathers the blocks of one row of a pattern after another.
class BlockSet {
 public:
  explicit BlockSet(int block_count) : seen_(block_count), listed_(block_count) {}

  void add_column(int32_t column) { seen_.insert(column / kernels::kBlockSize); }
  /// A source is a row of the pattern, or ~column.
  void add_source(const kernels::BlockPattern& pattern, int32_t source) {
    if (source < 0) return add_column(~source);
    for (const uint16_t block : pattern.row(source)) seen_.insert(block);
  }
  void finish(kernels::BlockPattern& pattern) {
    pattern.entries.insert(pattern.entries.end(), listed_.begin(), listed_.begin() + seen_.drain(listed_.data()));
    pattern.end_row();
  }

 private:
  kernels::IndexSet seen_;
  std::vector<int32_t> listed_;
};

/// add(row, blocks) gathers a row's blocks.
template <class Add>
kernels::BlockPattern make_pattern(size_t count, const Columns& columns, int threads, const Add& add) {
  auto pattern = rows_in_parallel<kernels::BlockPattern>(count, 256, threads,
                                                         [&](size_t first, size_t last, kernels::BlockPattern& rows) {
                                                           BlockSet blocks(columns.block_count());
                                                           for (size_t row = first; row < last; ++row) {
                                                             add(row, blocks);
                                                             blocks.finish(rows);
                                                           }
                                                         });
  if (pattern.entry_count() > INT32_MAX / kernels::kBlockSize)
    fail("the nodes have too many weights; lower nodes.most or nodes.sweeps");
  return pattern;
}

}  // namespace vbc
