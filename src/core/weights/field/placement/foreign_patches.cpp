#include "weights/field/placement/foreign_patches.hpp"

#include <algorithm>

#include "vbc/watch.hpp"

namespace vbc {
namespace {

/// For each patch, the patches that share one of its edges (in 2D, of its ends).
kernels::Rows<kernels::PatchNeighbour> neighbours_of(const std::vector<Patch>& patches, int dimension) {
  const auto ridge_of = [&](size_t patch, int k) {
    const Facet& corners = patches[patch].corners;
    const auto [low, high] = std::minmax(corners[k], corners[dimension == 2 ? k : (k + 1) % 3]);
    return static_cast<uint64_t>(low) << 48 | static_cast<uint64_t>(high) << 32;
  };
  std::vector<uint64_t> uses;  // a ridge above a patch
  for (size_t patch = 0; patch < patches.size(); ++patch) {
    for (int k = 0; k < dimension; ++k) uses.push_back(ridge_of(patch, k) | patch);
  }
  std::sort(uses.begin(), uses.end());
  kernels::Rows<kernels::PatchNeighbour> neighbours;
  for (size_t patch = 0; patch < patches.size(); ++patch) {
    for (int k = 0; k < dimension; ++k) {
      const uint64_t ridge = ridge_of(patch, k);
      for (auto use = std::ranges::lower_bound(uses, ridge); use != uses.end() && *use - ridge <= UINT32_MAX; ++use) {
        if (*use - ridge != patch) neighbours.add({static_cast<int32_t>(*use - ridge), k});
      }
    }
    neighbours.end_row();
  }
  return neighbours;
}

}  // namespace

kernels::SparseRows foreign_patches(const Domain& domain, const kernels::Surveyor& surveyor,
                                    const std::vector<Patch>& patches, const std::vector<Node>& nodes) {
  kernels::PatchGraph graph{{}, neighbours_of(patches, domain.dimension()), patch_tree(domain, patches).in_quads()};
  for (const Patch& patch : patches) graph.shapes.push_back(patch_shape(domain, patch));
  std::vector<kernels::Ball> balls;
  balls.reserve(nodes.size());
  for (const Node& node : nodes) balls.push_back({node.position, node.radius});
  const Stage stage(kPlacingNodes, surveyor.is_gpu());
  return surveyor.foreign_patches(graph, balls);
}

}  // namespace vbc
