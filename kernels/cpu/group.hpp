// A few neighbouring points of a tile, one in each SIMD lane. They lie in much the same simplices, so they share one
// walk of the BVH and one read of each row of the head. A lane's results do not depend on the other lanes.
#pragma once

#include "common/lanes.hpp"
#include "cpu/tile.hpp"

namespace vbc::kernels::cpu {

/// As many whole samples as fit.
inline int points_per_group(const EnergySpec& spec) { return kGroupSize / (2 * spec.pairs) * (2 * spec.pairs); }

struct Group {
  /// The lookup writes this many beyond the hits that it has kept.
  static constexpr int kMostCandidates = 576;
  static constexpr int kMostHits = kGroupSize * kMaxHits + kMostCandidates;

  explicit Group(int cage_vertices)
      : rows(kMostHits + cage_vertices),
        lambdas(kMostHits),
        shares(kMostHits),
        slopes(kMostHits),
        outputs(rows.size()),
        vertices(cage_vertices),
        weights(cage_vertices),
        weight_gradients(cage_vertices),
        by_vertex(cage_vertices),
        seen(cage_vertices) {}

  /// Takes up to `size` of the tile's points. Spare lanes repeat the last.
  void take_points(const Tile& tile, int first_point, int size) {
    VBC_ASSERT(first_point < tile.count && size <= kGroupSize);
    first = first_point;
    count = lesser(size, tile.count - first);
    for (int lane = 0; lane < kGroupSize; ++lane) {
      const Float3 taken = tile.point(first + lesser(lane, count - 1));
      x.at[lane] = taken.x;
      y.at[lane] = taken.y;
      z.at[lane] = taken.z;
    }
  }
  [[nodiscard]] Float3 point(int lane) const { return {x.at[lane], y.at[lane], z.at[lane]}; }

  PerPoint x{}, y{}, z{};
  PerPoint hit_counts{};  // of each point alone
  PerPoint normalisers{};
  int first = 0, count = 0;

  // A hit is a simplex around any of the points.
  int hit_count = 0;
  Aligned<int32_t> rows;  // the hits' simplices, then the head's rows for `vertices`
  Aligned<std::array<PerPoint, 4>> lambdas;
  Aligned<PerPoint> shares;   // the mask after the lookup, which is 0 for a point outside; w_j / normaliser later
  Aligned<PerPoint> slopes;   // d log(softplus) / d logit
  Aligned<PerPoint> outputs;  // of `rows`; in the backward pass, their gradients

  // The hits' corners in ascending order. α and the loss's gradient are indexed by cage vertex, and set only for these.
  int vertex_count = 0;
  Aligned<int32_t> vertices;
  Aligned<PerPoint> weights, weight_gradients;

  Aligned<PerPoint> by_vertex;
  IndexSet seen;  // empty between kernels
};

}  // namespace vbc::kernels::cpu
