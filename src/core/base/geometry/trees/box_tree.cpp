#include "base/geometry/trees/box_tree.hpp"

#include <algorithm>
#include <numeric>

namespace vbc {
namespace {

/// Splits the items at the median of their widest axis, and so on within each half.
void order_by_halves(const std::vector<Vec3>& centres, std::span<uint32_t> items) {
  if (items.size() < 2) return;
  Box bounds;
  for (const uint32_t item : items) bounds.extend(centres[item]);
  int axis = 0;
  bounds.sizes().maxCoeff(&axis);
  const size_t half = items.size() / 2;
  std::nth_element(items.begin(), items.begin() + static_cast<std::ptrdiff_t>(half), items.end(),
                   [&](uint32_t a, uint32_t b) {
                     const double first = centres[a][axis], second = centres[b][axis];
                     return first < second || (first == second && a < b);
                   });
  order_by_halves(centres, items.first(half));
  order_by_halves(centres, items.subspan(half));
}

std::vector<uint32_t> order_by_halves(const std::vector<Box>& boxes) {
  std::vector<Vec3> centres(boxes.size());
  std::ranges::transform(boxes, centres.begin(), [](const Box& box) -> Vec3 { return box.center(); });
  std::vector<uint32_t> items(boxes.size());
  std::iota(items.begin(), items.end(), 0);
  order_by_halves(centres, items);
  return items;
}

}  // namespace

BoxTree::BoxTree(const std::vector<Box>& boxes) : BoxTree(boxes, order_by_halves(boxes)) {}

BoxTree::BoxTree(const std::vector<Box>& boxes, const std::vector<uint32_t>& order) {
  branches_.reserve(2 * order.size());
  if (!order.empty()) build(boxes, order);
}

std::vector<int> BoxTree::meeting(const Box& box) const {
  std::vector<int> items;
  any([&](const Box& other) { return other.intersects(box); },
      [&](int item) {
        items.push_back(item);
        return false;
      });
  std::ranges::sort(items);
  return items;
}

std::vector<kernels::FlatBranch> BoxTree::flattened() const {
  constexpr double kMargin = 1e-6;
  std::vector<kernels::FlatBranch> flat;
  flat.reserve(branches_.size());
  for (const auto& [box, item, next] : branches_)
    flat.push_back({to_float(box.min().array() - kMargin), item, to_float(box.max().array() + kMargin),
                    static_cast<uint32_t>(next)});
  return flat;
}

std::vector<kernels::QuadBranch> BoxTree::in_quads() const {
  std::vector<kernels::QuadBranch> quads;
  quads.reserve(branches_.size() / 3 + 1);
  add_quad(0, quads);
  return quads;
}

int32_t BoxTree::add_quad(size_t index, std::vector<kernels::QuadBranch>& quads) const {
  const size_t own = quads.size();
  quads.emplace_back();
  if (branches_.empty()) return 0;
  std::array<size_t, 4> parts{index};
  size_t count = 1;
  for (int level = 0; level < 2; ++level) {
    for (size_t at = 0, listed = count; at < listed; ++at) {
      if (branches_[parts[at]].item < 0) parts[count++] = branches_[++parts[at]].next;
    }
  }
  kernels::QuadBranch quad{};
  quad.lanes = (1U << count) - 1;
  for (size_t lane = 0; lane < count; ++lane) {
    const auto& [box, item, next] = branches_[parts[lane]];
    for (int axis = 0; axis < 3; ++axis) {
      quad.lower[axis].at[lane] = static_cast<float>(box.min()[axis] - kernels::kQuadMargin);
      quad.upper[axis].at[lane] = static_cast<float>(box.max()[axis] + kernels::kQuadMargin);
    }
    quad.children[lane] = item >= 0 ? ~item : add_quad(parts[lane], quads);
  }
  quads[own] = quad;
  return static_cast<int32_t>(own);
}

void BoxTree::build(const std::vector<Box>& boxes, std::span<const uint32_t> items) {
  const size_t index = branches_.size();
  branches_.push_back(
      {boxes[items[0]], items.size() == 1 ? static_cast<int>(items[0]) : -1, index + 2 * items.size() - 1});
  if (items.size() == 1) return;
  build(boxes, items.first(items.size() / 2));
  build(boxes, items.subspan(items.size() / 2));
  branches_[index].box = branches_[index + 1].box.merged(branches_[branches_[index + 1].next].box);
}

}  // namespace vbc
