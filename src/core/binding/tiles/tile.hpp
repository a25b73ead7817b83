// A tile while it is being made. All is in the unit box.
#pragma once

#include "common/tiles.hpp"
#include "host/grouped_rows.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

struct Tile {
  using Lanes = Eigen::Array<float, kernels::kTileLanes, 1>;

  struct Entry {
    int32_t vertex;  // of the domain, or one past its last for the vertex that never moves
    Lanes weight;
    std::array<Lanes, 3> slope;  // only with gradients
  };

  struct Group {
    const kernels::GroupChunk* chunk;
    size_t index;
  };

  /// Sets the entries from the groups of its two halves.
  void read(Group first, Group second);
  /// Corrects the slopes, so that they sum to zero and give the identity from the cage at rest.
  void make_slopes_exact(const Domain& domain);
  /// Has each point follow the cage by its share alone. `fading` has the shares' gradients.
  void fade(const Domain& domain, std::span<const double> shares, std::span<const Vec3> fading);
  /// Drops the weights and slopes that hardly count, and rounds the weights to 16 bits. Each point is on its own.
  void thin_out(const Domain& domain, double tolerance, int influences);

  bool has_gradients = false;
  std::array<Vec3, kernels::kTileLanes> points;
  std::vector<Entry> entries;  // by ascending vertex
};

}  // namespace vbc
