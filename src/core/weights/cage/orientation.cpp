#include "weights/cage/orientation.hpp"

#include <algorithm>
#include <map>
#include <set>

namespace vbc {
namespace {

struct RidgeUse {
  int facet;
  int sign;  // consistent neighbours have opposite ones
};

std::map<Ridge, std::vector<RidgeUse>> ridge_uses(const std::vector<Facet>& facets, int dimension) {
  std::map<Ridge, std::vector<RidgeUse>> uses;
  for (int facet = 0; facet < static_cast<int>(facets.size()); ++facet) {
    for (int corner = 0; corner < dimension; ++corner) {
      const int start = facets[facet][corner], end = dimension == 2 ? start : facets[facet][(corner + 1) % 3];
      uses[std::minmax(start, end)].push_back({facet, (dimension == 2 ? corner == 0 : start < end) ? 1 : -1});
    }
  }
  return uses;
}

struct Piece {
  std::vector<Facet> facets;
  Box bounds;
  double volume = 0;  // signed, and up to a factor
};

/// Whether all of `inner` lies strictly within `outer`. Pieces that merely overlap or touch are a union.
bool encloses(const Piece& outer, const Piece& inner, const std::vector<Vec3>& vertices, int dimension) {
  if (!outer.bounds.contains(inner.bounds)) return false;
  for (const Facet& facet : inner.facets) {
    const Vec3 centre = interpolate(corners_of(vertices, facet), Vec3::Constant(1.0 / 3));
    for (int corner = 0; corner < dimension; ++corner) {
      // Just off the corner, which a cavity may share with the piece around it.
      const Vec3 point = 0.999 * vertices[facet[corner]] + 0.001 * centre;
      if (std::abs(winding_number(vertices, outer.facets, dimension, point)) < 0.5) return false;
    }
  }
  return true;
}

}  // namespace

std::vector<Ridge> open_ridges(const std::vector<Facet>& facets, int dimension) {
  std::vector<Ridge> open;
  for (const auto& [ridge, uses] : ridge_uses(facets, dimension)) {
    int excess = 0;
    for (const RidgeUse& use : uses) excess += use.sign;
    open.insert(open.end(), std::abs(excess), excess > 0 ? ridge : Ridge(ridge.second, ridge.first));
  }
  return open;
}

std::vector<int> orient_neighbours(std::vector<Facet>& facets) {
  std::vector<std::vector<std::pair<int, bool>>> neighbours(facets.size());  // and whether the two disagree
  for (const auto& [ridge, uses] : ridge_uses(facets, 3)) {
    if (uses.size() != 2) continue;
    neighbours[uses[0].facet].emplace_back(uses[1].facet, uses[0].sign == uses[1].sign);
    neighbours[uses[1].facet].emplace_back(uses[0].facet, uses[0].sign == uses[1].sign);
  }
  std::vector<int> pieces(facets.size(), -1);
  std::vector<bool> flips(facets.size());
  int piece = 0;
  for (int seed = 0; seed < static_cast<int>(facets.size()); ++seed) {
    if (pieces[seed] >= 0) continue;
    pieces[seed] = piece;
    std::vector<int> members{seed};
    size_t flip_count = 0;
    for (size_t next = 0; next < members.size(); ++next) {
      const int facet = members[next];
      flip_count += flips[facet] ? 1 : 0;
      for (const auto& [other, disagrees] : neighbours[facet]) {
        if (pieces[other] >= 0) continue;
        pieces[other] = piece;
        flips[other] = flips[facet] != disagrees;
        members.push_back(other);
      }
    }
    const bool seed_is_wrong = 2 * flip_count > members.size();
    for (const int facet : members) {
      if (flips[facet] != seed_is_wrong) facets[facet] = flipped(facets[facet], 3);
    }
    ++piece;
  }
  return pieces;
}

std::vector<Facet> orient_outward(const std::vector<Vec3>& vertices, std::vector<std::vector<Facet>> closed_pieces,
                                  int dimension) {
  std::vector<Piece> pieces;
  for (std::vector<Facet>& facets : closed_pieces) {
    Piece piece{std::move(facets), {}};
    for (const Facet& facet : piece.facets) {
      const Triangle corners = corners_of(vertices, facet);
      piece.volume += facet_normal(corners, dimension).dot(corners[0] - vertices[piece.facets[0][0]]);
      for (const Vec3& corner : corners) piece.bounds.extend(corner);
    }
    // A 2D loop may have no area because it crosses itself, which is reported later.
    if (dimension == 2 || std::abs(piece.volume) > 1e-6 * std::pow(piece.bounds.sizes().maxCoeff(), 3))
      pieces.push_back(std::move(piece));
  }
  std::vector<Facet> oriented;
  for (const Piece& piece : pieces) {
    const auto depth = std::ranges::count_if(
        pieces, [&](const Piece& outer) { return &outer != &piece && encloses(outer, piece, vertices, dimension); });
    for (const Facet& facet : piece.facets)
      oriented.push_back((piece.volume < 0) == (depth % 2 == 1) ? facet : flipped(facet, dimension));
  }
  return oriented;
}

std::vector<Facet> orient_loops(const std::vector<Vec3>& vertices, const std::vector<Facet>& edges) {
  std::multiset<Ridge> unused;
  for (const Facet& edge : edges) unused.insert({{edge[0], edge[1]}, {edge[1], edge[0]}});
  std::vector<std::vector<Facet>> loops;
  std::vector<Facet> path;
  while (!unused.empty()) {
    const auto [start, end] =
        unused.extract(path.empty() ? unused.begin() : unused.lower_bound({path.back()[1], 0})).value();
    unused.erase(unused.find({end, start}));
    path.push_back({start, end, end});
    const auto first = std::ranges::find(path, end, [](const Facet& edge) { return edge[0]; });
    if (first == path.end()) continue;
    loops.emplace_back(first, path.end());
    path.erase(first, path.end());
  }
  return orient_outward(vertices, std::move(loops), 2);
}

void sort_facets(std::vector<Facet>& facets, int dimension) {
  if (dimension == 3) {
    for (Facet& facet : facets) std::rotate(facet.begin(), std::min_element(facet.begin(), facet.end()), facet.end());
  }
  std::sort(facets.begin(), facets.end());
}

}  // namespace vbc
