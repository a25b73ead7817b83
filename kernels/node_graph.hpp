// All that is fixed about a field that is kept at nodes, in host memory. Training changes none of it.
#pragma once

#include <span>

#include "common/nodes.hpp"
#include "sparse_rows.hpp"

namespace vbc::kernels {

/// Which blocks of columns each row has. A row's blocks ascend, and its values are stored in that order.
struct BlockPattern {
  std::vector<uint32_t> starts{0};
  std::vector<uint16_t> blocks;

  [[nodiscard]] size_t size() const { return starts.size() - 1; }
  [[nodiscard]] std::span<const uint16_t> row(size_t index) const {
    return {blocks.data() + starts[index], starts[index + 1] - starts[index]};
  }
  [[nodiscard]] size_t entry_count() const { return blocks.size(); }
  void reserve(size_t entries) { blocks.reserve(entries); }
  void end_row() { starts.push_back(static_cast<uint32_t>(blocks.size())); }
  void append(const BlockPattern& other) {
    const auto base = static_cast<uint32_t>(blocks.size());
    blocks.insert(blocks.end(), other.blocks.begin(), other.blocks.end());
    for (size_t index = 1; index < other.starts.size(); ++index) starts.push_back(base + other.starts[index]);
  }
};

/// A node's weights start as the paper's formula at its position. They are made symmetric, and then each sweep
/// replaces them by a mix of its neighbours' weights and of cage vertices.
struct NodeGraph {
  int32_t block_count = 0;
  std::vector<Float3> positions;
  std::vector<uint32_t> hit_starts{0};
  std::vector<Hit> hits;
  SparseRows constants;  // by slot: the weights of the nodes that lie in no simplex
  std::vector<std::vector<MirrorPair>> mirrors;

  SparseRows sweep;                    // each source is a node, or ~column for a cage vertex
  SparseRows sweep_transposed;         // of the nodes alone; only training needs it
  std::vector<BlockPattern> patterns;  // before the first sweep, and after each

  [[nodiscard]] size_t size() const { return positions.size(); }
};

/// The points at which training measures the energy; see draw_energy_sample.
struct EnergySamples {
  uint32_t rounds = 1;
  std::vector<EnergySample> samples;
  std::vector<uint32_t> term_starts{0};
  std::vector<SlopeTerm> terms;
  BlockPattern pattern;
  std::vector<Block> vertices;  // for each block of columns, the cage vertices' x, then y, then z
};

}  // namespace vbc::kernels
