#include "field/patches.hpp"

#include <algorithm>
#include <map>
#include <utility>

namespace vbc {
namespace {

using Shares = std::map<Facet, float>;

/// Whether the triangles abc and bad form a flat quad that the diagonal cd splits as well.
bool is_flat_quad(const Domain& domain, int a, int b, int c, int d) {
  constexpr double kFlat = 2e-6, kLeastPart = 0.05;
  const auto normal = [&](const Facet& facet) { return facet_normal(corners_of(domain.vertices(), facet), 3); };
  const Vec3 whole = normal({a, b, c}) + normal({b, a, d});
  const double fold = whole.normalized().dot(domain.vertices()[a] - domain.vertices()[c]);
  return std::abs(fold) < kFlat &&
         std::ranges::all_of(
             std::array<Facet, 4>{{{a, b, c}, {b, a, d}, {c, a, d}, {d, b, c}}},
             [&](const Facet& half) { return normal(half).dot(whole) > kLeastPart * whole.squaredNorm(); });
}

/// A kink along one diagonal of a flat quad would show in the mesh, so both count a half. Files often hold quads as
/// pairs of triangles, and the longest edges are the likeliest to be their diagonals.
void split_flat_quads_both_ways(const Domain& domain, Shares& shares) {
  std::map<std::pair<int, int>, int> apexes;
  std::vector<std::pair<double, Facet>> edges;
  for (const auto& [facet, share] : shares) {
    for (int k = 0; k < 3; ++k) {
      const Facet turned{facet[k], facet[(k + 1) % 3], facet[(k + 2) % 3]};
      apexes[{turned[0], turned[1]}] = turned[2];
      if (turned[0] < turned[1])
        edges.emplace_back(-(domain.vertices()[turned[0]] - domain.vertices()[turned[1]]).norm(), turned);
    }
  }
  std::ranges::sort(edges);
  for (const auto& [length, facet] : edges) {
    const auto [a, b, c] = facet;
    const auto across = apexes.find({b, a});
    if (across == apexes.end()) continue;
    const int d = across->second;
    float &first = shares[canonical(facet, 3)], &second = shares[canonical({b, a, d}, 3)];
    if (first != 1 || second != 1 || !is_flat_quad(domain, a, b, c, d)) continue;
    first = second = 0.5F;
    shares[canonical({c, a, d}, 3)] += 0.5F;
    shares[canonical({d, b, c}, 3)] += 0.5F;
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
  for (const Patch& patch : facet_patches(domain)) shares[canonical(patch.corners, dimension)] = 1;
  if (dimension == 3) split_flat_quads_both_ways(domain, shares);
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

kernels::cpu::PatchShape patch_shape(const Domain& domain, const Patch& patch) {
  const Triangle corners = corners_of(domain.vertices(), patch.corners);
  const Vec3 normal = facet_normal(corners, domain.dimension());
  Vec3 centre = Vec3::Zero();
  for (int k = 0; k < domain.dimension(); ++k) centre += corners[k] / domain.dimension();
  kernels::cpu::PatchShape shape{};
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
