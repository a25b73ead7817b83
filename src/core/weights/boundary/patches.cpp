#include "weights/boundary/patches.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace vbc {
namespace {

using Shares = std::map<Facet, float>;

/// Two triangles abc and bad in one plane.
struct FlatQuad {
  std::array<Facet, 2> own, other;  // its halves along the diagonal ab, and along cd
  double own_part, other_part;      // of its area, in the smaller of each pair of halves
};

/// The pairs of coplanar neighbours, longest diagonal first.
std::vector<FlatQuad> flat_quads(const Domain& domain, const Shares& shares) {
  const std::vector<Vec3>& vertices = domain.vertices();
  std::map<std::pair<int, int>, int> apexes;
  std::vector<std::pair<double, Facet>> edges;
  for (const auto& [facet, share] : shares) {
    for (int k = 0; k < 3; ++k) {
      const Facet turned{facet[k], facet[(k + 1) % 3], facet[(k + 2) % 3]};
      apexes[{turned[0], turned[1]}] = turned[2];
      if (turned[0] < turned[1]) edges.emplace_back(-(vertices[turned[0]] - vertices[turned[1]]).norm(), turned);
    }
  }
  std::ranges::sort(edges);
  const auto normal = [&](const Facet& facet) { return facet_normal(corners_of(vertices, facet), 3); };
  std::vector<FlatQuad> quads;
  for (const auto& [length, facet] : edges) {
    const auto [a, b, c] = facet;
    const auto across = apexes.find({b, a});
    if (across == apexes.end() || across->second == c || apexes.contains({c, across->second})) continue;
    const int d = across->second;
    const Vec3 whole = normal({a, b, c}) + normal({b, a, d});
    constexpr double kFlat = 2e-6;
    if (!(whole.norm() > 0) || std::abs(whole.normalized().dot(vertices[a] - vertices[c])) > kFlat) continue;
    const auto smaller_part = [&](const std::array<Facet, 2>& halves) {
      return std::min(normal(halves[0]).dot(whole), normal(halves[1]).dot(whole)) / whole.squaredNorm();
    };
    const std::array own{canonical({a, b, c}, 3), canonical({b, a, d}, 3)},
        other{canonical({c, a, d}, 3), canonical({d, b, c}, 3)};
    quads.push_back({own, other, smaller_part(own), smaller_part(other)});
  }
  return quads;
}

/// A half with less of a quad's area than this is a sliver.
constexpr double kLeastPart = 0.05;

bool is_whole(const FlatQuad& quad, const Shares& shares) {
  return std::ranges::all_of(quad.own,
                             [&](const Facet& half) { return shares.contains(half) && shares.at(half) == 1; });
}

/// The fan of a flat polygon can have slivers, across which the weights would be steep. Other diagonals remove them.
void turn_away_slivers(const Domain& domain, Shares& shares) {
  constexpr int kMostPasses = 30;
  bool turned = true;
  for (int pass = 0; pass < kMostPasses && std::exchange(turned, false); ++pass) {
    for (const FlatQuad& quad : flat_quads(domain, shares)) {
      if (quad.own_part > kLeastPart || quad.other_part < 2 * std::max(quad.own_part, 1e-4) || !is_whole(quad, shares))
        continue;
      for (const Facet& half : quad.own) shares.erase(half);
      for (const Facet& half : quad.other) shares[half] += 1;
      turned = true;
    }
  }
}

/// A kink along one diagonal of a flat quad would show in the mesh, so both count a half. Files often hold quads as
/// pairs of triangles, and the longest edges are the likeliest to be their diagonals.
void split_flat_quads_both_ways(const Domain& domain, Shares& shares) {
  for (const FlatQuad& quad : flat_quads(domain, shares)) {
    if (std::min(quad.own_part, quad.other_part) < kLeastPart || !is_whole(quad, shares)) continue;
    for (const Facet& half : quad.own) shares[half] = 0.5F;
    for (const Facet& half : quad.other) shares[half] += 0.5F;
  }
}

/// Whether the inside is also in front of some part of the facet.
bool is_two_sided(const Domain& domain, const Facet& facet) {
  const Triangle corners = corners_of(domain.vertices(), facet);
  const Vec3 outward = 1e-5 * facet_normal(corners, domain.dimension()).normalized();
  return domain.crosses(facet) || domain.contains(interpolate(corners, Vec3::Constant(1.0 / 3)) + outward);
}

}  // namespace

bool has_area(const Domain& domain, const Facet& facet) {
  const Triangle corners = corners_of(domain.vertices(), facet);
  const double longest =
      std::max({(corners[1] - corners[0]).norm(), (corners[2] - corners[1]).norm(), (corners[0] - corners[2]).norm()});
  return facet_normal(corners, domain.dimension()).norm() > 1e-8 * longest;
}

std::vector<Patch> facet_patches(const Domain& domain) {
  std::vector<Patch> patches;
  for (const Facet& facet : domain.facets()) {
    if (has_area(domain, facet)) patches.push_back({facet});
  }
  return patches;
}

std::vector<Patch> symmetric_patches(const Domain& domain, const std::vector<Mirror>& mirrors) {
  const int dimension = domain.dimension();
  Shares shares;
  for (const Facet& facet : domain.facets()) shares[canonical(facet, dimension)] = 1;
  if (dimension == 3) {
    turn_away_slivers(domain, shares);
    split_flat_quads_both_ways(domain, shares);
  }
  std::erase_if(shares, [&](const auto& entry) { return !has_area(domain, entry.first); });
  for (const Mirror& mirror : mirrors) {
    for (const auto& [facet, share] : std::exchange(shares, {})) {
      const Facet image = canonical(mirror.reflect(facet, dimension), dimension);
      if (!has_area(domain, image)) continue;
      shares[facet] += share / 2;
      shares[image] += share / 2;
    }
  }
  const bool crosses_itself = domain.find_self_intersection().has_value();
  std::vector<Patch> patches;
  for (const auto& [facet, share] : shares)
    patches.push_back({facet, share, 0, crosses_itself && is_two_sided(domain, facet)});
  return patches;
}

std::vector<int> patch_images(const std::vector<Patch>& patches, const Mirror& mirror, int dimension) {
  std::vector<int> images;
  images.reserve(patches.size());
  for (const Patch& patch : patches) {
    const Facet image = canonical(mirror.reflect(patch.corners, dimension), dimension);
    const auto found = std::ranges::lower_bound(patches, image, {}, &Patch::corners);
    images.push_back(static_cast<int>(std::min(found, patches.end() - 1) - patches.begin()));
  }
  return images;
}

kernels::PatchShape patch_shape(const Domain& domain, const Patch& patch) {
  const Triangle corners = corners_of(domain.vertices(), patch.corners);
  const Vec3 normal = facet_normal(corners, domain.dimension());
  Vec3 centre = Vec3::Zero();
  for (int k = 0; k < domain.dimension(); ++k) centre += corners[k] / domain.dimension();
  kernels::PatchShape shape{};
  for (int k = 0; k < 3; ++k) {
    const Vec3 edge = corners[(k + 1) % 3] - corners[k], along = edge.normalized();
    const Vec3 outward = domain.dimension() == 3 ? along.cross(normal.normalized()) : Vec3::Zero();
    shape.edges[k] = {to_float(corners[k]), to_float(along), to_float(outward), static_cast<float>(edge.norm()),
                      static_cast<float>(edge.norm() / normal.norm())};
    shape.extent = std::max(shape.extent, static_cast<float>((corners[k] - centre).norm() + 1e-6));
    shape.vertices[k] = patch.corners[k];
  }
  shape.normal = to_float(normal.normalized());
  shape.centre = to_float(centre);
  shape.double_area = static_cast<float>(normal.norm());
  shape.share = patch.share;
  shape.radius = patch.radius;
  shape.two_sided = patch.two_sided;
  return shape;
}

BoxTree patch_tree(const Domain& domain, const std::vector<Patch>& patches) {
  std::vector<Box> boxes;
  boxes.reserve(patches.size());
  for (const Patch& patch : patches) {
    const Triangle corners = corners_of(domain.vertices(), patch.corners);
    const Box box = Box(corners[0]).extend(corners[1]).extend(corners[2]);
    boxes.emplace_back(box.min().array() - patch.radius - 1e-6, box.max().array() + patch.radius + 1e-6);
  }
  return BoxTree(boxes);
}

}  // namespace vbc
