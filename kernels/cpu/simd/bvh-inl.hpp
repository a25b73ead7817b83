// Walks the BVH once for a group of points, testing eight boxes or simplices at a time. It finds the simplices
// that hold each point, which are the set of the paper's equation 6.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// Stores those of eight values whose bits are set, and returns how many. It may write all eight slots, because a
/// branch on each would often be mispredicted. (Highway 1.0's CompressStore rebuilds its table on every call.)
HWY_INLINE int store_selected(const int32_t* values, unsigned bits, int32_t* output) {
  const std::array<int32_t, kBvhWidth>& order = kSetBits[bits];
  const hn::RebindToSigned<Eight> d;
  if constexpr (kStep == kBvhWidth) {
    hn::StoreU(hn::TableLookupLanes(hn::Load(d, values), hn::SetTableIndices(d, order.data())), d, output);
  } else {
    for (int slot = 0; slot < kBvhWidth; ++slot) output[slot] = values[order[slot]];
  }
  return std::popcount(bits);
}

template <class Tag>
HWY_INLINE unsigned lane_bits(Tag d, hn::Mask<Tag> mask, int first_lane) {
  std::array<uint8_t, 8> bits{};
  hn::StoreMaskBits(d, mask, bits.data());
  return static_cast<unsigned>(bits[0]) << first_lane;
}

/// Lists the simplices that may be within reach of a group's points. Those of any one point always come in the same
/// order, and stored models depend on that order where a point has more than kMaxHits.
class BvhWalk {
 public:
  static constexpr int kLeafBatch = 64;
  static constexpr int kMostFound = (kLeafBatch + kBvhWidth) * kBvhWidth;

  BvhWalk(const GeometryView& geometry, const Group& group, float reach) : geometry_(geometry) {
    int query_count = 0;
    for (int first = 0; first < group.count;) queries_[query_count++] = cover_next(group, reach, first);
    branches_[0] = (1 << query_count) - 1;
  }

  [[nodiscard]] bool done() const { return branch_count_ == 0; }

  /// Writes the next candidates as kBvhWidth · leaf + slot, and returns how many.
  int next(int32_t* found) {
    // Leaves are collected first, so that their tests run without waiting on the traversal's branches.
    std::array<int32_t, kLeafBatch + kBvhWidth> leaves;
    int leaf_count = 0, branch_count = branch_count_, count = 0;
    while (branch_count > 0 && leaf_count < kLeafBatch) {
      alignas(32) std::array<int32_t, kBvhWidth> children;
      const auto [entered, are_leaves] = test_branch(branches_[--branch_count], children.data());
      branch_count += store_selected(children.data(), entered & ~are_leaves, &branches_[branch_count]);
      leaf_count += store_selected(children.data(), entered & are_leaves, &leaves[leaf_count]);
    }
    branch_count_ = branch_count;
    const hn::RebindToSigned<Eight> d;
    // Packing is a loop of its own, because a store whose address waits on a test would hold up the next test.
    std::array<unsigned, leaves.size()> nears;
    for (int index = 0; index < leaf_count; ++index)
      nears[index] = test_leaf(geometry_.leaves[~(leaves[index] >> kGroupSize)], leaves[index] & kAllQueries);
    for (int index = 0; index < leaf_count; ++index) {
      const int32_t leaf = ~(leaves[index] >> kGroupSize);
      const unsigned near = nears[index];
      for (int lane = 0; lane < kBvhWidth; lane += kStep)
        hn::StoreU(hn::Load(d, &kSetBits[near][lane]) + hn::Set(d, kBvhWidth * leaf), d, found + count + lane);
      count += std::popcount(near);
    }
    return count;
  }

 private:
  // An entry of the stack is a child's number, followed by a bit for each query that entered it.
  static constexpr int32_t kAllQueries = (1 << kGroupSize) - 1;

  /// A box and a ball around some consecutive points.
  struct Query {
    Float3 lower, upper, centre;
    float radius;
  };

  /// Advances `first` past the points that it covers.
  static Query cover_next(const Group& group, float reach, int& first) {
    constexpr float kWidest = 0.03F;  // beyond this, a query finds more than separate ones would
    Float3 lower = group.point(first), upper = lower;
    int last = first + 1;
    for (; last < group.count; ++last) {
      const Float3 point = group.point(last);
      const Float3 low{lesser(lower.x, point.x), lesser(lower.y, point.y), lesser(lower.z, point.z)};
      const Float3 high{greater(upper.x, point.x), greater(upper.y, point.y), greater(upper.z, point.z)};
      if (greater(greater(high.x - low.x, high.y - low.y), high.z - low.z) > kWidest) break;
      lower = low;
      upper = high;
    }
    const Float3 centre = 0.5F * (lower + upper), margin = (reach + kQueryRounding) * Float3{1, 1, 1};
    float squared_radius = 0;
    for (; first < last; ++first)
      squared_radius = greater(squared_radius, dot(group.point(first) - centre, group.point(first) - centre));
    return {lower - margin, upper + margin, centre, sqrtf(squared_radius) + margin.x};
  }

  /// Writes the children's entries. Returns the bits of those that a query enters, and of those that are leaves.
  HWY_INLINE std::pair<unsigned, unsigned> test_branch(int32_t entry, int32_t* children) const {
    const Eight d;
    const hn::RebindToSigned<Eight> integers;
    const BvhBranch& branch = geometry_.branches[entry >> kGroupSize];
    unsigned entered = 0, are_leaves = 0;
    for (int lane = 0; lane < kBvhWidth; lane += kStep) {
      auto entering = hn::Zero(integers);
      for (int32_t left = entry & kAllQueries; left != 0; left &= left - 1) {
        const Query& query = queries_[std::countr_zero(static_cast<unsigned>(left))];
        const auto gap = [&](int axis, float lower, float upper) HWY_ATTR {
          return hn::Max(hn::Load(d, branch.lower[axis] + lane) - hn::Set(d, upper),
                         hn::Set(d, lower) - hn::Load(d, branch.upper[axis] + lane));
        };
        const auto widest = hn::Max(hn::Max(gap(0, query.lower.x, query.upper.x), gap(1, query.lower.y, query.upper.y)),
                                    gap(2, query.lower.z, query.upper.z));
        entering = entering |
                   hn::IfThenElseZero(hn::RebindMask(integers, widest <= hn::Zero(d)), hn::Set(integers, left & -left));
      }
      const auto child = hn::Load(integers, branch.children + lane);
      hn::Store(hn::ShiftLeft<kGroupSize>(child) | entering, integers, children + lane);
      entered |= lane_bits(integers, entering > hn::Zero(integers), lane);
      are_leaves |= lane_bits(integers, child < hn::Zero(integers), lane);
    }
    return {entered, are_leaves};
  }

  HWY_INLINE static unsigned near_query(const BvhLeaf& leaf, const Query& query) {
    const Eight d;
    const auto x = hn::Set(d, query.centre.x), y = hn::Set(d, query.centre.y), z = hn::Set(d, query.centre.z);
    unsigned near = 0;
    for (int lane = 0; lane < kBvhWidth; lane += kStep) {
      const auto depth = [&](int face) HWY_ATTR {
        const auto& plane = leaf.planes[face];
        auto sum = hn::MulAdd(hn::Load(d, plane[0] + lane), x, hn::Load(d, plane[3] + lane));
        sum = hn::MulAdd(hn::Load(d, plane[1] + lane), y, sum);
        return hn::MulAdd(hn::Load(d, plane[2] + lane), z, sum);
      };
      const auto least = hn::Min(hn::Min(depth(0), depth(1)), hn::Min(depth(2), depth(3)));
      near |= lane_bits(d, least >= hn::Set(d, -query.radius), lane);
    }
    return near;
  }

  [[nodiscard]] HWY_INLINE unsigned test_leaf(const BvhLeaf& leaf, int32_t queries) const {
    if ((queries & (queries - 1)) == 0)
      return near_query(leaf, queries_[std::countr_zero(static_cast<unsigned>(queries))]);
    unsigned near = 0;
    for (; queries != 0; queries &= queries - 1)
      near |= near_query(leaf, queries_[std::countr_zero(static_cast<unsigned>(queries))]);
    return near;
  }

  const GeometryView& geometry_;
  std::array<Query, kGroupSize> queries_;
  std::array<int32_t, kBvhStackSize + kBvhWidth> branches_;
  int branch_count_ = 1;
};
