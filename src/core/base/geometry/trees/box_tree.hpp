// A binary tree of boxes, for queries on the host.
#pragma once

#include <vector>

#include "base/geometry/geometry.hpp"
#include "common/flat_tree.hpp"
#include "common/survey/quad_tree.hpp"

namespace vbc {

class BoxTree {
 public:
  BoxTree() = default;
  explicit BoxTree(const std::vector<Box>& boxes);
  /// Halves this order of the items again and again, which is much quicker to build and a little slower to search.
  BoxTree(const std::vector<Box>& boxes, const std::vector<uint32_t>& order);

  /// Visits each item all of whose enclosing boxes pass `enter`, until `visit` returns true. Returns whether it did.
  template <class Enter, class Visit>
  bool any(const Enter& enter, const Visit& visit) const {
    for (size_t index = 0; index < branches_.size();) {
      const Branch& branch = branches_[index];
      if (!enter(branch.box)) {
        index = branch.next;
        continue;
      }
      if (branch.item >= 0 && visit(branch.item)) return true;
      ++index;
    }
    return false;
  }

  /// The items whose boxes meet this one, ascending.
  [[nodiscard]] std::vector<int> meeting(const Box& box) const;

  /// In single precision, with each box grown by more than that loses.
  [[nodiscard]] std::vector<kernels::FlatBranch> flattened() const;
  /// The same, with each two levels as one.
  [[nodiscard]] std::vector<kernels::QuadBranch> in_quads() const;

  /// Visits items, near ones first, that may be nearer than `squared_bound`, which `visit` can lower.
  template <class Visit>
  void nearest(const Vec3& point, const double& squared_bound, const Visit& visit, size_t index = 0) const {
    const Branch& branch = branches_[index];
    if (branch.item >= 0) return visit(branch.item);
    size_t near = index + 1, far = branches_[near].next;
    double near_distance = squared_distance(branches_[near].box, point);
    double far_distance = squared_distance(branches_[far].box, point);
    if (far_distance < near_distance) {
      std::swap(near, far);
      std::swap(near_distance, far_distance);
    }
    if (near_distance < squared_bound) nearest(point, squared_bound, visit, near);
    if (far_distance < squared_bound) nearest(point, squared_bound, visit, far);
  }

 private:
  /// In depth-first order: the first child follows its parent.
  struct Branch {
    Box box;
    int item;     // -1 unless a leaf
    size_t next;  // the branch after this subtree
  };

  static double squared_distance(const Box& box, const Vec3& point) {
    return (box.min() - point).cwiseMax(point - box.max()).cwiseMax(0).squaredNorm();
  }
  void build(const std::vector<Box>& boxes, std::span<const uint32_t> items);
  int32_t add_quad(size_t index, std::vector<kernels::QuadBranch>& quads) const;

  std::vector<Branch> branches_;
};

}  // namespace vbc
