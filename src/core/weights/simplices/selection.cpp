#include "weights/simplices/selection.hpp"

#include <algorithm>

#include "vbc/watch.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/simplices/balance.hpp"
#include "weights/simplices/enumeration.hpp"
#include "weights/simplices/shape.hpp"

namespace vbc {
namespace {

/// The simplices ascend, and equal lengths keep that order.
void sort_by_longest_edge(const Domain& domain, std::vector<Simplex>& simplices) {
  std::vector<std::pair<double, uint32_t>> ranked;
  ranked.reserve(simplices.size());
  for (const Simplex& simplex : simplices)
    ranked.emplace_back(kernels::longest_edge(domain.view(), simplex), ranked.size());
  std::sort(ranked.begin(), ranked.end());
  const std::vector<Simplex> given = simplices;
  std::ranges::transform(ranked, simplices.begin(), [&](const auto& entry) { return given[entry.second]; });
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

std::vector<uint32_t> along_a_curve(const Domain& domain, const std::vector<Simplex>& simplices) {
  std::vector<Vec3> centres(simplices.size(), Vec3::Zero());
  for (size_t index = 0; index < simplices.size(); ++index) {
    for (const int vertex : simplices[index]) centres[index] += domain.vertices()[vertex] / 4;
  }
  return morton_order(centres);
}

/// The simplices that have a share. In Morton order, neighbours have their rows of the head close together in memory.
void list_used(const Domain& domain, const std::vector<Simplex>& candidates, const std::vector<double>& shares,
               Selection& selection) {
  std::vector<Simplex> used;
  std::vector<double> own;
  for (size_t index = 0; index < candidates.size(); ++index) {
    if (shares[index] == 0) continue;
    used.push_back(candidates[index]);
    own.push_back(shares[index]);
  }
  selection.simplices.clear();
  selection.log_prior.clear();
  for (const uint32_t index : along_a_curve(domain, used)) {
    selection.simplices.push_back(used[index]);
    selection.log_prior.push_back(static_cast<float>(std::log(own[index])));
  }
}

kernels::SimplexTree tree_of(const Domain& domain, const std::vector<Simplex>& simplices) {
  std::vector<Box> boxes(simplices.size());
  std::ranges::transform(simplices, boxes.begin(), [&](const Simplex& simplex) { return bounds_of(domain, simplex); });
  return {simplices, BoxTree(boxes, along_a_curve(domain, simplices)).in_quads()};
}

/// In Morton order.
std::vector<Vec3> uncovered_points(const Domain& domain, const kernels::Surveyor& surveyor,
                                   const std::vector<Simplex>& used, const std::vector<Vec3>& points) {
  const kernels::SimplexTree tree = tree_of(domain, used);
  std::vector<kernels::Float3> rounded(points.size());
  std::ranges::transform(points, rounded.begin(), to_float);
  const std::vector<uint8_t> covered = [&] {
    const Stage stage(kChoosingSimplices, surveyor.is_gpu());
    return surveyor.are_covered(tree, rounded);
  }();
  std::vector<Vec3> uncovered;
  for (const uint32_t index : morton_order(points)) {
    if (covered[index] == 0 && domain.contains(points[index])) uncovered.push_back(points[index]);
  }
  return uncovered;
}

/// Gives `share` to the shortest simplices around each point that still has none, those of its nearest vertex first.
void cover(const Domain& domain, const std::vector<Simplex>& sorted, const std::vector<Vec3>& points, size_t per_point,
           double share, std::vector<double>& shares) {
  const kernels::SimplexTree tree = tree_of(domain, sorted);
  const kernels::CageView cage = domain.view();
  std::vector<int> added, around;
  for (const Vec3& point : points) {
    const kernels::Double3 rounded = widened(to_float(point));
    if (std::any_of(added.rbegin(), added.rend(), [&](int index) { return holds(cage, sorted[index], rounded); }))
      continue;
    check_cancelled();
    around.clear();
    tree.view(kernels::kHostMemory).any_holder(cage, rounded, [&](int index) {
      around.push_back(index);
      return false;
    });
    if (around.empty()) continue;
    const auto nearest = std::ranges::min_element(domain.vertices(), {},
                                                  [&](const Vec3& vertex) { return (vertex - point).squaredNorm(); }) -
                         domain.vertices().begin();
    std::ranges::sort(around, {},
                      [&](int index) { return std::pair(std::ranges::count(sorted[index], nearest) == 0, index); });
    around.resize(std::min(around.size(), per_point));
    for (const int index : around) shares[added.emplace_back(index)] = share;
  }
}

}  // namespace

Selection select_simplices(const Domain& domain, const kernels::Surveyor& surveyor, const Settings::Simplices& settings,
                           const std::vector<Vec3>& mesh, int threads) {
  const Phase phase(kChoosingSimplices);
  Selection selection;
  const bool balanced = settings.selection == Settings::Selection::balanced;
  // A 3D cage has some hundreds of candidates a vertex at least, and finding that out takes longer than sampling them.
  constexpr int kFewestPerVertex = 500;
  std::optional<std::vector<Simplex>> all;
  if (!balanced || domain.dimension() == 2 || kFewestPerVertex * domain.vertex_count() <= settings.max_candidates)
    all = all_interior_simplices(domain, surveyor, settings.max_candidates, threads);
  selection.all_interior_listed = all.has_value();
  // About half of what may be listed turns out to be interior.
  const auto enough = static_cast<size_t>(std::clamp(settings.max_candidates / 2, 1, 120'000));
  std::vector<Simplex> candidates = all ? std::move(*all)
                                        : sampled_interior_simplices(domain, surveyor, settings.triangulations, threads,
                                                                     settings.max_candidates > 0 ? enough : 120'000);
  selection.candidate_count = static_cast<int64_t>(candidates.size());

  sort_by_longest_edge(domain, candidates);
  std::vector<double> shares = balanced ? balanced_shares(domain, candidates, settings, threads)
                                        : shortest_shares(domain, candidates, settings.per_vertex);
  std::ranges::replace_if(
      shares, [&](double share) { return share < settings.min_share; }, 0);
  list_used(domain, candidates, shares, selection);
  if (settings.per_uncovered_point == 0) return selection;

  std::vector<Vec3> points = centres_of(sample_interior(domain, settings.coverage_samples, 0, 0, threads));
  points.insert(points.begin(), mesh.begin(), mesh.end());
  points = uncovered_points(domain, surveyor, selection.simplices, points);
  if (points.empty()) return selection;
  // Beside balanced simplices a newcomer is a jump, so it starts with the least share.
  cover(domain, candidates, points, settings.per_uncovered_point, balanced ? settings.min_share : 1, shares);
  list_used(domain, candidates, shares, selection);
  return selection;
}

}  // namespace vbc
