#include "cage/orientation.hpp"

#include <algorithm>
#include <map>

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
  std::vector<int> facets;
  Box bounds;
};

Triangle corners_of(const std::vector<Vec3>& vertices, const Facet& facet) {
  return {vertices[facet[0]], vertices[facet[1]], vertices[facet[2]]};
}

/// Whether all of `inner` lies strictly within `outer`. Pieces that merely overlap or touch are a union.
bool encloses(const Piece& outer, const Piece& inner, const std::vector<Vec3>& vertices,
              const std::vector<Facet>& facets, int dimension) {
  if (!outer.bounds.contains(inner.bounds)) return false;
  size_t within = 0, tried = 0;
  for (const int facet : inner.facets) {
    const Vec3 centre = interpolate(corners_of(vertices, facets[facet]), Vec3::Constant(1.0 / 3));
    for (int corner = 0; corner < dimension; ++corner, ++tried) {
      // Just off the corner, which a cavity may share with the piece around it.
      const Vec3 point = 0.999 * vertices[facets[facet][corner]] + 0.001 * centre;
      double winding = 0;
      for (const int other : outer.facets)
        winding += facet_winding(corners_of(vertices, facets[other]), dimension, point);
      if (std::abs(winding) > 0.5) ++within;
    }
    if (within < tried) return false;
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

std::vector<int> orient_neighbours(std::vector<Facet>& facets, int dimension) {
  std::vector<std::vector<std::pair<int, bool>>> neighbours(facets.size());  // and whether the two disagree
  for (const auto& [ridge, uses] : ridge_uses(facets, dimension)) {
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
      if (flips[facet] != seed_is_wrong) facets[facet] = flipped(facets[facet], dimension);
    }
    ++piece;
  }
  return pieces;
}

void orient_outward(const std::vector<Vec3>& vertices, std::vector<Facet>& facets, int dimension) {
  const std::vector<int> piece_of = orient_neighbours(facets, dimension);
  std::vector<Piece> pieces(*std::max_element(piece_of.begin(), piece_of.end()) + 1);
  for (int facet = 0; facet < static_cast<int>(facets.size()); ++facet) {
    pieces[piece_of[facet]].facets.push_back(facet);
    for (const int vertex : facets[facet]) pieces[piece_of[facet]].bounds.extend(vertices[vertex]);
  }
  for (const Piece& piece : pieces) {
    double volume = 0;
    for (const int facet : piece.facets) {
      const Triangle corners = corners_of(vertices, facets[facet]);
      volume += facet_normal(corners, dimension).dot(corners[0] - piece.bounds.center());
    }
    const auto depth = std::count_if(pieces.begin(), pieces.end(), [&](const Piece& outer) {
      return &outer != &piece && encloses(outer, piece, vertices, facets, dimension);
    });
    if ((volume < 0) == (depth % 2 == 1)) continue;
    for (const int facet : piece.facets) facets[facet] = flipped(facets[facet], dimension);
  }
}

void sort_facets(std::vector<Facet>& facets, int dimension) {
  if (dimension == 3) {
    for (Facet& facet : facets) std::rotate(facet.begin(), std::min_element(facet.begin(), facet.end()), facet.end());
  }
  std::sort(facets.begin(), facets.end());
}

}  // namespace vbc
