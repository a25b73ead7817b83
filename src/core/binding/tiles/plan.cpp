#include "binding/tiles/plan.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "vbc/watch.hpp"

namespace vbc {
namespace {

using kernels::kNoTarget;
using kernels::kTileLanes;
using kernels::Visit;

/// The positions of a small window fit in the first cache, and a vertex of a large one is still numbered in 16 bits.
constexpr uint32_t kSmallWindow = 4096, kLargeWindow = 15 * kSmallWindow;

/// For each point, the first that has the same coordinates.
std::vector<uint32_t> first_copies(const Points& points) {
  constexpr uint32_t kEmpty = UINT32_MAX;
  const size_t size = std::bit_ceil(static_cast<size_t>(points.rows() + points.rows() / 2 + 2));
  std::vector<uint32_t> table(size, kEmpty), firsts(points.rows());
  const auto at = [&](size_t row) { return std::span(points.data() + row * points.cols(), points.cols()); };
  for (uint32_t row = 0; row < firsts.size(); ++row) {
    uint64_t hash = 0;
    for (const double coordinate : at(row))
      hash = (std::rotl(hash, 29) ^ std::rotl(std::bit_cast<uint64_t>(coordinate + 0.0), 32)) * 0x9e3779b97f4a7c15;
    size_t place = hash >> (64 - std::countr_zero(size));
    while (table[place] != kEmpty && !std::ranges::equal(at(table[place]), at(row))) place = (place + 1) & (size - 1);
    if (table[place] == kEmpty) table[place] = row;
    firsts[row] = table[place];
  }
  return firsts;
}

/// `uses` has a slot, which is a tile and its lane, above each target. A tile gets as many visits as any lane has uses.
void add_visits(std::span<const uint64_t> uses, std::vector<Visit>& visits) {
  size_t first = visits.size();
  for (size_t at = 0, repeat = 0; at < uses.size(); ++at) {
    const uint64_t slot = uses[at] >> 16;
    const auto tile = static_cast<uint32_t>(slot / kTileLanes);
    repeat = at > 0 && slot == uses[at - 1] >> 16 ? repeat + 1 : 0;
    if (first < visits.size() && visits[first].tile != tile) first = visits.size();
    if (first + repeat == visits.size()) std::ranges::fill(visits.emplace_back(Visit{tile, {}}).targets, kNoTarget);
    visits[first + repeat].targets[slot % kTileLanes] = static_cast<uint16_t>(uses[at]);
  }
}

/// And the length of the path through its points, which tells how far a tile spreads.
std::pair<TilePlan, double> plan_windows(const UnitBox& box, const Points& points, std::span<const uint32_t> firsts,
                                         uint32_t window) {
  TilePlan plan{window, {}, {}, {0}};
  double path = 0;
  std::vector<uint32_t> slots(firsts.size()), owners;
  std::vector<Vec3> units;
  std::vector<uint64_t> uses;
  for (size_t start = 0; start < firsts.size(); start += window) {
    check_cancelled();
    const size_t end = std::min(start + window, firsts.size());
    owners.clear();
    units.clear();
    uses.clear();
    for (auto row = static_cast<uint32_t>(start); row < end; ++row) {
      if (firsts[row] != row) continue;
      owners.push_back(row);
      units.push_back(box.to_unit(points, row));
    }
    const Vec3* last = units.data();
    for (const uint32_t index : morton_order(units)) {
      path += (units[index] - *std::exchange(last, &units[index])).lpNorm<1>();
      slots[owners[index]] = static_cast<uint32_t>(plan.rows.size());
      uses.push_back(uint64_t{plan.rows.size()} << 16 | (owners[index] - start));
      plan.rows.push_back(owners[index]);
    }
    while (plan.rows.size() % kTileLanes != 0) plan.rows.push_back(plan.rows.back());
    for (size_t row = start; row < end; ++row) {
      if (firsts[row] != row) uses.push_back(uint64_t{slots[firsts[row]]} << 16 | (row - start));
    }
    if (uses.size() > owners.size()) std::sort(uses.begin(), uses.end());
    add_visits(uses, plan.visits);
    plan.window_starts.push_back(static_cast<uint32_t>(plan.visits.size()));
  }
  return {std::move(plan), path};
}

}  // namespace

TilePlan plan_tiles(const UnitBox& box, const Points& points, bool wants_small_windows) {
  const std::vector<uint32_t> firsts = first_copies(points);
  auto [large, large_path] = plan_windows(box, points, firsts, kLargeWindow);
  if (!wants_small_windows) return std::move(large);
  auto [small, small_path] = plan_windows(box, points, firsts, kSmallWindow);
  const bool is_scattered = firsts.size() > kLargeWindow && small_path > 2 * large_path;
  return std::move(is_scattered || 2 * small.visits.size() > 3 * large.visits.size() ? large : small);
}

}  // namespace vbc
