#include "geometry/trees/box_tree.hpp"

#include <algorithm>
#include <numeric>

namespace vbc {

BoxTree::BoxTree(const std::vector<Box>& boxes) {
  std::vector<int> items(boxes.size());
  std::iota(items.begin(), items.end(), 0);
  if (!items.empty()) build(boxes, items.data(), items.data() + items.size());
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

void BoxTree::build(const std::vector<Box>& boxes, int* first, int* last) {
  Box bounds, centres;
  for (const int* item = first; item != last; ++item) {
    bounds.extend(boxes[*item]);
    centres.extend(boxes[*item].center());
  }
  const size_t index = branches_.size();
  branches_.push_back({bounds, last - first == 1 ? *first : -1, 0});
  if (last - first > 1) {
    int axis = 0;
    centres.sizes().maxCoeff(&axis);
    int* middle = first + (last - first) / 2;
    std::nth_element(first, middle, last, [&](int a, int b) {
      return std::pair(boxes[a].center()[axis], a) < std::pair(boxes[b].center()[axis], b);
    });
    build(boxes, first, middle);
    build(boxes, middle, last);
  }
  branches_[index].next = branches_.size();
}

}  // namespace vbc
