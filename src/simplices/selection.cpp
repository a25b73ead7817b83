#include "simplices/selection.hpp"

#include <algorithm>

#include "cage/sampling.hpp"
#include "simplices/balance.hpp"
#include "simplices/bvh.hpp"
#include "simplices/enumeration.hpp"
#include "simplices/hits.hpp"
#include "simplices/shape.hpp"
#include "vbc/watch.hpp"

namespace vbc {
namespace {

/// Stable, so that equal lengths keep the order of their corners.
void sort_by_longest_edge(const Domain& domain, std::vector<Simplex>& simplices) {
  std::vector<std::pair<double, Simplex>> ranked;
  ranked.reserve(simplices.size());
  for (const Simplex& simplex : simplices) ranked.emplace_back(SimplexShape(domain, simplex).longest_edge(), simplex);
  std::sort(ranked.begin(), ranked.end());
  std::ranges::transform(ranked, simplices.begin(), [](const auto& entry) { return entry.second; });
}

/// 1 for each of the sorted simplices that is among the first `per_vertex` of one of its corners, else 0.
std::vector<double> shortest_shares(const Domain& domain, const std::vector<Simplex>& sorted, int per_vertex) {
  std::vector<double> shares(sorted.size());
  std::vector<int> counts(domain.vertex_count());
  for (size_t index = 0; index < sorted.size(); ++index) {
    for (int corner = 0; corner <= domain.dimension(); ++corner) {
      if (counts[sorted[index][corner]]++ < per_vertex) shares[index] = 1;
    }
  }
  return shares;
}

kernels::Rows<kernels::Hit> simplices_around(const Domain& domain, const std::vector<Simplex>& simplices,
                                             const std::vector<Vec3>& points, int threads) {
  std::vector<kernels::Float3> rounded(points.size());
  std::ranges::transform(points, rounded.begin(), to_float);
  return list_hits(build_geometry(domain, simplices, {}, false), rounded, threads);
}

/// In Morton order.
std::vector<Vec3> uncovered_points(const Domain& domain, const std::vector<Simplex>& sorted,
                                   const std::vector<double>& shares, const std::vector<Vec3>& points, int threads) {
  std::vector<Simplex> used;
  for (size_t index = 0; index < sorted.size(); ++index) {
    if (shares[index] > 0) used.push_back(sorted[index]);
  }
  const std::vector<uint32_t> order = morton_order(points);
  std::vector<Vec3> uncovered;
  constexpr size_t kBlock = 1 << 15;  // so that the lists of a large mesh never take much memory
  for (size_t first = 0; first < order.size(); first += kBlock) {
    std::vector<Vec3> block;
    for (const uint32_t index : std::span(order).subspan(first, std::min(kBlock, order.size() - first)))
      block.push_back(points[index]);
    const auto lists = simplices_around(domain, used, block, threads);
    for (size_t index = 0; index < block.size(); ++index) {
      if (lists.row(index).empty() && domain.contains(block[index])) uncovered.push_back(block[index]);
    }
  }
  return uncovered;
}

/// Gives `share` to the shortest simplices around each point that still has none, those of its nearest vertex first.
void cover(const Domain& domain, const std::vector<Simplex>& sorted, const std::vector<Vec3>& points, size_t per_point,
           double share, int threads, std::vector<double>& shares) {
  if (points.empty()) return;
  const auto lists = simplices_around(domain, sorted, points, threads);
  for (size_t row = 0; row < points.size(); ++row) {
    std::vector<int> around;
    for (const kernels::Hit& hit : lists.row(row)) around.push_back(hit.simplex);
    if (around.empty() || std::ranges::any_of(around, [&](int index) { return shares[index] > 0; })) continue;
    const Vec3& point = points[row];
    const auto nearest = std::ranges::min_element(domain.vertices(), {},
                                                  [&](const Vec3& vertex) { return (vertex - point).squaredNorm(); }) -
                         domain.vertices().begin();
    std::ranges::sort(around, {},
                      [&](int index) { return std::pair(std::ranges::count(sorted[index], nearest) == 0, index); });
    around.resize(std::min(around.size(), per_point));
    for (const int index : around) shares[index] = share;
  }
}

/// Neighbours then have their rows of the head close together in memory.
std::vector<size_t> used_in_morton_order(const Domain& domain, const std::vector<Simplex>& simplices,
                                         const std::vector<double>& shares) {
  std::vector<size_t> used;
  std::vector<Vec3> centres;
  for (size_t index = 0; index < simplices.size(); ++index) {
    if (shares[index] == 0) continue;
    used.push_back(index);
    Vec3& centre = centres.emplace_back(Vec3::Zero());
    for (const int vertex : simplices[index]) centre += domain.vertices()[vertex] / 4;
  }
  std::vector<size_t> order;
  for (const uint32_t index : morton_order(centres)) order.push_back(used[index]);
  return order;
}

}  // namespace

Selection select_simplices(const Domain& domain, const Settings::Simplices& settings, const std::vector<Vec3>& mesh,
                           int threads) {
  const Phase phase("choosing simplices");
  Selection selection;
  const bool balanced = settings.selection == Settings::Selection::balanced;
  // A 3D cage has some hundreds of candidates a vertex at least, and finding that out takes longer than sampling them.
  constexpr int kFewestPerVertex = 500;
  std::optional<std::vector<Simplex>> all;
  if (!balanced || domain.dimension() == 2 || kFewestPerVertex * domain.vertex_count() <= settings.max_candidates)
    all = all_interior_simplices(domain, settings.max_candidates, threads);
  selection.all_interior_listed = all.has_value();
  // About half of what may be listed turns out to be interior.
  const auto enough = static_cast<size_t>(std::clamp(settings.max_candidates / 2, 1, 120'000));
  std::vector<Simplex> candidates = all ? std::move(*all)
                                        : sampled_interior_simplices(domain, settings.triangulations, threads,
                                                                     settings.max_candidates > 0 ? enough : 120'000);
  selection.candidate_count = static_cast<int64_t>(candidates.size());

  sort_by_longest_edge(domain, candidates);
  std::vector<double> shares = balanced ? balanced_shares(domain, candidates, settings)
                                        : shortest_shares(domain, candidates, settings.per_vertex);
  std::ranges::replace_if(
      shares, [&](double share) { return share < settings.min_share; }, 0);

  if (settings.per_uncovered_point > 0) {
    std::vector<Vec3> points = centres_of(sample_interior(domain, settings.coverage_samples, 0, 0, threads));
    points.insert(points.begin(), mesh.begin(), mesh.end());
    // Beside balanced simplices a newcomer is a jump, so it starts with the least share.
    cover(domain, candidates, uncovered_points(domain, candidates, shares, points, threads),
          settings.per_uncovered_point, balanced ? settings.min_share : 1, threads, shares);
  }
  for (const size_t index : used_in_morton_order(domain, candidates, shares)) {
    selection.simplices.push_back(candidates[index]);
    selection.log_prior.push_back(static_cast<float>(std::log(shares[index])));
  }
  return selection;
}

}  // namespace vbc
