// What a GPU does for a field that is kept at nodes: it links them, and averages between them. All that it makes stays
// in its memory. The few points that need exact geometry go to the host, through the functions that it is given.
#pragma once

#include <array>
#include <functional>

#include "common/flat_tree.hpp"
#include "host/grouped_rows.hpp"
#include "host/interface.hpp"
#include "host/mix_group.hpp"
#include "host/node_graph.hpp"
#include "surveying.hpp"

namespace vbc::kernels {

/// The host's mixes for these of the points at hand. It is asked for those outside the cage or on it, and where the
/// tilt does not settle.
using HostMixes = std::function<Rows<MixTerm>(std::span<const uint32_t> indices, std::span<const Float3> points)>;

/// What the averages depend on, in host memory.
struct MixScene {
  MixGeometry geometry;  // its means are the nodes' positions
  std::span<const InnerVertex> inner_vertices;
  std::vector<FlatBranch> node_tree, patch_tree, inner_tree;
  const CageArrays* cage;
};

struct NodeScene {
  MixScene mixing;
  std::span<const int32_t> column_of;  // each vertex
  int32_t block_count;
  std::vector<std::vector<int32_t>> mirrors;  // each has the image of every column
  int sweep_count;
  float sweep_rate;
  Rows<SweepSpoke> spokes;
  std::vector<Float3> rims;  // the spokes' far ends
  HostMixes host_mixes;
  /// From where the rows of hits start, the weights by vertex of the nodes that have none.
  std::function<SparseRows(std::span<const uint32_t> hit_starts)> chords;
};

class ResidentSamples : public Interface {};

class ResidentGraph : public Interface {
 public:
  [[nodiscard]] virtual BlockPattern last_pattern() const = 0;
  /// A sample in each cell, which is a centre and a side, for each round. `vertices` is that of EnergySamples.
  [[nodiscard]] virtual std::shared_ptr<const ResidentSamples> draw_samples(std::span<const Ball> cells,
                                                                            uint32_t rounds, uint64_t seed,
                                                                            std::span<const Block> vertices,
                                                                            const HostMixes& host_mixes) const = 0;
};

/// The nodes' weights. Many threads may use it at once.
class ResidentWeights : public Interface {
 public:
  /// The position that each node's weights reproduce. It is not finite if they are not.
  [[nodiscard]] virtual std::vector<Float3> means() const = 0;
  /// The points' weights by ascending vertex, in groups of their order.
  [[nodiscard]] virtual GroupChunk weigh(std::span<const Float3> points, bool slopes,
                                         const HostMixes& host_mixes) const = 0;
};

}  // namespace vbc::kernels
