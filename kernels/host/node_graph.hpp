// All that is fixed about a field that is kept at nodes, in host memory. Training changes none of it.
#pragma once

#include <memory>
#include <span>

#include "common/nodes.hpp"
#include "host/rows.hpp"

namespace vbc::kernels {

class ResidentGraph;
class ResidentSamples;

constexpr int kMostBlocks = 1024;  // in a row

/// Which blocks of columns each row has. A row's blocks ascend, and its values are stored in that order.
using BlockPattern = Rows<uint16_t>;

/// A node's weights start as the paper's formula at its position. They are made symmetric, and then each sweep
/// replaces them by a mix of its neighbours' weights and of cage vertices.
struct NodeGraph {
  int32_t block_count = 0;
  std::vector<Float3> positions;
  Rows<Hit> hits;
  SparseRows constants;  // by slot: the weights of the nodes that lie in no simplex
  std::vector<std::vector<MirrorPair>> mirrors;

  SparseRows sweep;                    // each source is a node, or ~column for a cage vertex
  SparseRows sweep_transposed;         // of the nodes alone; only training needs it
  std::vector<BlockPattern> patterns;  // before the first sweep, and after each

  /// If a GPU has linked the nodes, the graph is there. The host then has only the positions and the last pattern.
  std::shared_ptr<const ResidentGraph> resident;

  [[nodiscard]] size_t size() const { return positions.size(); }
};

/// The points at which training measures the energy; see draw_energy_sample.
struct EnergySamples {
  uint32_t rounds = 1;
  std::vector<EnergySample> samples;
  Rows<SlopeTerm> terms;
  BlockPattern pattern;
  std::vector<Block> vertices;  // for each block of columns, the cage vertices' x, then y, then z

  std::shared_ptr<const ResidentSamples> resident;  // in place of all the above, if a GPU has drawn them
};

}  // namespace vbc::kernels
