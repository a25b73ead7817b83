// Grows simplices from edges whose ends see each other, which leaves a small part of all K⁴ to test.
#include "weights/simplices/enumeration.hpp"

#include <algorithm>
#include <iterator>

#include "host/parallel.hpp"

namespace vbc {
namespace {

using Vertices = std::vector<int>;

/// True of every edge of an interior simplex, and of few others.
bool may_be_edge(const Domain& domain, int start, int end) {
  const std::vector<exact::Point>& grid = domain.grid_vertices();
  const Box reach = Box(domain.vertices()[start]).extend(domain.vertices()[end]);
  const auto in_the_way = [&](int vertex) {
    return vertex != start && vertex != end && exact::on_segment(grid[start], grid[end], grid[vertex]);
  };
  const auto blocks = [&](int facet) {
    return exact::crosses_facet(grid[start], grid[end], domain.grid_corners(facet), domain.dimension()) ||
           std::ranges::any_of(domain.facets()[facet], in_the_way);
  };
  if (domain.facet_tree().any([&](const Box& box) { return box.intersects(reach); }, blocks)) return false;
  return domain.contains(reach.center()) || domain.closest(reach.center()).distance < 1e-8;
}

Vertices common(const Vertices& first, const Vertices& second) {
  Vertices both;
  std::ranges::set_intersection(first, second, std::back_inserter(both));
  return both;
}

/// Visits the simplices whose lowest corner is `first` and whose corners all see each other, while `visit` is true.
template <class Visit>
void for_each_clique(const std::vector<Vertices>& later_visible, int dimension, int first, const Visit& visit) {
  for (const int second : later_visible[first]) {
    const Vertices thirds = common(later_visible[first], later_visible[second]);
    for (const int third : thirds) {
      for (const int fourth : dimension == 2 ? Vertices{third} : common(thirds, later_visible[third])) {
        if (!visit(Simplex{first, second, third, fourth})) return;
      }
    }
  }
}

}  // namespace

std::optional<std::vector<Simplex>> all_interior_simplices(const Domain& domain, const kernels::Surveyor& surveyor,
                                                           int64_t limit, int threads) {
  const int count = domain.vertex_count();
  if (int64_t{count} * count / 2 > limit) return std::nullopt;
  std::vector<Vertices> later_visible(count);
  parallel_for(count, threads, [&](size_t start) {
    for (int end = static_cast<int>(start) + 1; end < count; ++end) {
      if (may_be_edge(domain, static_cast<int>(start), end)) later_visible[start].push_back(end);
    }
  });
  int64_t cliques = 0;
  for (int first = 0; first < count; ++first) {
    for_each_clique(later_visible, domain.dimension(), first, [&](const Simplex&) { return ++cliques <= limit; });
    if (cliques > limit) return std::nullopt;
  }

  std::vector<Simplex> simplices, block;
  constexpr size_t kBlock = 1 << 18;
  for (int first = 0; first < count; ++first) {
    for_each_clique(later_visible, domain.dimension(), first, [&](const Simplex& simplex) {
      block.push_back(simplex);
      return true;
    });
    if (block.size() < kBlock && first + 1 < count) continue;
    check_cancelled();
    const Stage stage(kChoosingSimplices, surveyor.is_gpu());
    const std::vector<uint8_t> verdicts = surveyor.are_interior(block);
    for (size_t index = 0; index < block.size(); ++index) {
      if (verdicts[index] != 0) simplices.push_back(block[index]);
    }
    block.clear();
  }
  return simplices;
}

}  // namespace vbc
