// A binary tree of boxes that a kernel walks without a stack.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

/// In depth-first order: the first child follows its parent.
struct alignas(16) FlatBranch {
  Float3 lower;
  int32_t item;  // -1 unless a leaf
  Float3 upper;
  uint32_t next;  // the branch after this subtree
};

VBC_SHARED bool box_holds(Float3 lower, Float3 upper, Float3 point, float margin = 0) {
  const Float3 above = point - lower, below = upper - point;
  return lesser(lesser(lesser(above.x, below.x), lesser(above.y, below.y)), lesser(above.z, below.z)) >= -margin;
}

struct FlatTree {
  const FlatBranch* branches;
  uint32_t size;

  /// Calls visit(item) for each leaf all of whose enclosing branches pass `enter`.
  template <class Enter, class Visit>
  VBC_SHARED void walk(const Enter& enter, const Visit& visit) const {
    for (uint32_t index = 0; index < size;) {
      const FlatBranch branch = branches[index];
      const bool enters = enter(branch);
      if (enters && branch.item >= 0) visit(branch.item);
      index = enters ? index + 1 : branch.next;
    }
  }

  template <class Visit>
  VBC_SHARED void around(Float3 point, const Visit& visit) const {
    walk([&](const FlatBranch& branch) { return box_holds(branch.lower, branch.upper, point); }, visit);
  }
};

}  // namespace vbc::kernels
