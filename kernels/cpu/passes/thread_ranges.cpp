#include "cpu/passes/thread_ranges.hpp"

#include <algorithm>

namespace vbc::kernels::cpu {
namespace {

/// Roughly the processor cycles that a point costs.
double cost_of(const Layout& layout, int hits) {
  const int products = layout.width * (layout.layers[0].inputs + (layout.layer_count - 1) * layout.width);
  return 200 + 0.25 * products + 10.0 * (layout.level_count << layout.dimension) + hits * (30 + 0.5 * layout.width);
}

}  // namespace

std::vector<double> even_thread_ranges(const KernelSet& kernels, const FieldView& field, std::span<const Ball> pool,
                                       int threads) {
  const size_t trials = threads > 1 ? std::min<size_t>(pool.size(), 2048) : 0;
  Workspace space(field);
  space.tile.count = 1;
  std::vector<double> sums{0};
  for (size_t trial = 0; trial < trials; ++trial) {
    space.tile.set_point(0, pool[trial * pool.size() / trials].centre);
    space.group.take_points(space.tile, 0, 1);
    kernels.lookup(field.geometry, {}, space.group);
    sums.push_back(sums.back() + cost_of(field.layout, space.group.hit_count));
  }
  std::vector<double> starts{0};
  for (int thread = 1; thread < threads; ++thread) {
    const auto before = std::ranges::lower_bound(sums, sums.back() * thread / threads) - sums.begin();
    starts.push_back(static_cast<double>(before) / static_cast<double>(std::max<size_t>(trials, 1)));
  }
  starts.push_back(1);
  return starts;
}

}  // namespace vbc::kernels::cpu
