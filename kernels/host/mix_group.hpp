// What the interpolation kernel reads and writes. It gives each of a group's points a mix: non-negative shares of nodes
// and cage vertices that sum to one, have the point as their mean position, and change smoothly with it.
#pragma once

#include <span>

#include "common/lanes.hpp"
#include "common/mixing/shares.hpp"
#include "host/containers.hpp"
#include "host/rows.hpp"

namespace vbc::kernels {

/// A number for each point of a group. Its gradients are kept only in a pass that asks for them.
struct alignas(64) SlopedLanes {
  PerPoint values;
  PerPoint3 slopes;

  template <bool kSlopes>
  [[nodiscard]] VBC_SHARED Sloped at(int lane) const {
    return {values.at[lane], kSlopes ? slopes.at(lane) : Float3{0, 0, 0}};
  }
  template <bool kSlopes>
  VBC_SHARED void set(int lane, Sloped number) {
    values.at[lane] = number.value;
    if constexpr (kSlopes) slopes.set(lane, number.slope);
  }
  template <bool kSlopes>
  VBC_SHARED void add(int lane, Sloped number) {
    set<kSlopes>(lane, at<kSlopes>(lane) + number);
  }
  template <bool kSlopes>
  VBC_SHARED void clear() {
    values = {};
    if constexpr (kSlopes) slopes = {};
  }
};

struct MixGeometry {
  int32_t dimension;
  float blur;
  std::span<const Float3> vertices;
  std::span<const PatchShape> patches;
  std::span<const NodeShape> nodes;
  std::span<const Float3> node_means;  // the position that each node's weights reproduce
  /// For each node, the nearby patches that belong to another limb. The value is 1 for those within its radius.
  const SparseRows* foreign;
};

/// Up to kGroupSize points inside the cage. A point's result does not depend on the others.
struct MixGroup {
  MixGroup(size_t cage_vertices, size_t patches, bool with_slopes)
      : has_slopes(with_slopes),
        by_vertex(cage_vertices),
        hidden(patches),
        listed(cage_vertices),
        seen(cage_vertices) {}

  /// Sets the next three, and makes room for the results.
  void offer(std::span<const int32_t> nodes, std::span<const int32_t> patches, std::span<const InnerVertex> inner) {
    near_nodes = nodes;
    near_patches = patches;
    near_inner_vertices = inner;
    sources.resize(greater(sources.size(), nodes.size() + 3 * patches.size() + inner.size()));
    shares.resize(sources.size());
    reached.resize(greater(reached.size(), patches.size()));
    patch_distances.resize(reached.size());
  }
  void append(int32_t source, const SlopedLanes& lanes) {
    if (count == std::ssize(sources)) {
      sources.resize(2 * sources.size() + 1);
      shares.resize(sources.size());
    }
    sources[count] = source;
    shares[count++] = lanes;
  }

  // All that may reach the points, in ascending order.
  std::span<const int32_t> near_nodes, near_patches;
  std::span<const InnerVertex> near_inner_vertices;

  bool has_slopes;  // the shares and weights then come with their gradients
  PerPoint3 points{};
  int count = 0;
  Aligned<int32_t> sources;  // nodes, then ~vertex for cage vertices
  Aligned<SlopedLanes> shares;
  PerPoint squared_misses{};  // how far the mean position is from the point
  PerPoint distances{};       // from the boundary, if that is within any patch's radius; else large

  // After `combine`, the points' weights are by_vertex[v] for the first vertex_count of `listed`.
  int vertex_count = 0;
  Aligned<SlopedLanes> by_vertex, hidden;  // `hidden` is zero between calls
  Aligned<int32_t> listed, reached;
  Aligned<SlopedLanes> patch_distances;
  IndexSet seen;  // empty between calls
};

}  // namespace vbc::kernels
