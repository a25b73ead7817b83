// What a device does to give points their weights.
#pragma once

#include <memory>

#include "linking.hpp"

namespace vbc::kernels {

/// The paper's formula, with its network on a device. Many threads may call it at once.
class Formula : public Interface {
 public:
  /// From up to kMaxHits of the simplices around each point, which the BVH finds. A point in none gets an empty row.
  [[nodiscard]] virtual SparseRows evaluate(std::span<const Float3> points, int threads) const = 0;

  /// The weights of a graph's nodes, in its last pattern.
  [[nodiscard]] virtual std::vector<Block> evaluate_nodes(const NodeGraph& graph, int threads) const = 0;

  /// Whether the device has kernels for the next two. Else the host links the nodes and averages between them.
  [[nodiscard]] virtual bool can_link() const { return false; }
  [[nodiscard]] virtual std::shared_ptr<const ResidentGraph> link(const NodeScene& /*scene*/) const { return nullptr; }
  [[nodiscard]] virtual std::unique_ptr<const ResidentWeights> weigh_nodes(const NodeGraph& /*linked*/,
                                                                           float /*negligible*/) const {
    return nullptr;
  }
};

/// The average between nodes, for a group of points in host memory.
struct Mixer {
  /// points → sources, shares
  void (*mix)(const MixGeometry&, MixGroup&);
  /// sources, shares → by_vertex
  void (*combine)(const SparseRows& node_weights, MixGroup&);
};

}  // namespace vbc::kernels
