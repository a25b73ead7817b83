// The order of the cage's vertices in the nodes' rows, and the blocks of columns that a row has.
#pragma once

#include "cage/domain.hpp"
#include "cpu/containers.hpp"
#include "node_graph.hpp"

namespace vbc {

/// Vertices that are near each other share a block.
struct Columns {
  explicit Columns(const Domain& domain);

  [[nodiscard]] int block_count() const {
    return (static_cast<int>(vertices.size()) + kernels::kBlockSize - 1) / kernels::kBlockSize;
  }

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
    pattern.blocks.insert(pattern.blocks.end(), listed_.begin(), listed_.begin() + seen_.drain(listed_.data()));
    pattern.end_row();
  }

 private:
  kernels::cpu::IndexSet seen_;
  std::vector<int32_t> listed_;
};

}  // namespace vbc
