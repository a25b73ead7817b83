// Finds the simplices around each point: a BVH whose boxes and simplices are tested eight at a time.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// The positions of each byte's set bits.
alignas(64) constexpr auto kSetBits = [] {
  std::array<std::array<int32_t, kBvhWidth>, 1 << kBvhWidth> table{};
  for (size_t bits = 0; bits < table.size(); ++bits) {
    for (int bit = 0, count = 0; bit < kBvhWidth; ++bit) {
      if ((bits >> bit & 1) != 0) table[bits][count++] = bit;
    }
  }
  return table;
}();

/// Stores those of eight values whose bits are set, and returns how many. It may write all eight slots, because a
/// branch on each would often be mispredicted. (Highway 1.0's CompressStore rebuilds its table on every call.)
HWY_INLINE int store_selected(const int32_t* values, unsigned bits, int32_t* output) {
  const std::array<int32_t, kBvhWidth>& order = kSetBits[bits];
  const hn::CappedTag<int32_t, kBvhWidth> d;
  if constexpr (kLanes >= kBvhWidth) {
    hn::StoreU(hn::TableLookupLanes(hn::Load(d, values), hn::SetTableIndices(d, order.data())), d, output);
  } else {
    for (int slot = 0; slot < kBvhWidth; ++slot) output[slot] = values[order[slot]];
  }
  return __builtin_popcount(bits);
}

inline int find_simplices(const GeometryView& geometry, Float3 point, float reach, int32_t* found) {
  const hn::CappedTag<float, kBvhWidth> d;
  constexpr int kStep = hn::MaxLanes(decltype(d)());
  const auto x = hn::Set(d, point.x), y = hn::Set(d, point.y), z = hn::Set(d, point.z), slack = hn::Set(d, reach);
  const auto lane_bits = [&](auto mask, int first_lane) HWY_ATTR {
    std::array<uint8_t, 8> bits{};
    hn::StoreMaskBits(d, mask, bits.data());
    return static_cast<unsigned>(bits[0]) << first_lane;
  };

  // Leaves are collected first, so that their tests run without waiting on the traversal's branches.
  constexpr int kLeafBatch = 64;
  std::array<int32_t, kBvhStackSize> nodes;
  std::array<int32_t, kLeafBatch + kBvhWidth> leaves;
  int node_count = 1, count = 0;
  nodes[0] = 0;
  while (node_count > 0) {
    int leaf_count = 0;
    while (node_count > 0 && leaf_count < kLeafBatch) {
      const BvhNode& node = geometry.nodes[nodes[--node_count]];
      unsigned inside = 0;
      for (int lane = 0; lane < kBvhWidth; lane += kStep) {
        const auto outside_by = [&](int axis, auto coordinate) HWY_ATTR {
          return hn::Max(hn::Load(d, node.lower[axis] + lane) - coordinate,
                         coordinate - hn::Load(d, node.upper[axis] + lane));
        };
        inside |= lane_bits(hn::Max(hn::Max(outside_by(0, x), outside_by(1, y)), outside_by(2, z)) <= slack, lane);
      }
      for (; inside != 0; inside &= inside - 1) {
        const int32_t child = node.children[__builtin_ctz(inside)];
        nodes[node_count] = child;
        leaves[leaf_count] = ~child;
        node_count += static_cast<int>(child > 0);
        leaf_count += static_cast<int>(child < 0);
      }
    }
    for (int index = 0; index < leaf_count && count <= kMaxHits - kBvhWidth; ++index) {
      const BvhLeaf& leaf = geometry.leaves[leaves[index]];
      unsigned inside = 0;
      for (int lane = 0; lane < kBvhWidth; lane += kStep) {
        const auto depth = [&](int face) HWY_ATTR {
          const auto& plane = leaf.planes[face];
          auto sum = hn::MulAdd(hn::Load(d, plane[0] + lane), x, hn::Load(d, plane[3] + lane));
          sum = hn::MulAdd(hn::Load(d, plane[1] + lane), y, sum);
          return hn::MulAdd(hn::Load(d, plane[2] + lane), z, sum);
        };
        inside |= lane_bits(hn::Min(hn::Min(depth(0), depth(1)), hn::Min(depth(2), depth(3))) >= hn::Neg(slack), lane);
      }
      count += store_selected(leaf.simplices, inside, found + count);
    }
  }
  return count;
}

inline void lookup(const GeometryView& geometry, const Masking& masking, Tile& tile) {
  int32_t* simplices = tile.hit_simplices.data();
  Float4* lambdas = tile.hit_lambdas.data();
  float* masks = tile.hit_weights.data();
  const bool plain = !masking.exact && masking.mollifier.radius == 0;
  int kept = 0;
  for (int index = 0; index < tile.count; ++index) {
    const Float3 point = tile.point(index);
    const int end = kept + find_simplices(geometry, point, masking.reach(), simplices + kept);
    if (plain) {
      for (; kept < end; ++kept) {
        lambdas[kept] = barycentric(geometry.maps[simplices[kept]], point);
        masks[kept] = 1;
      }
    } else {
      for (int hit = kept; hit < end; ++hit) {
        simplices[kept] = simplices[hit];
        masks[kept] = masked_barycentric(geometry, masking, simplices[kept], point, lambdas[kept]);
        kept += static_cast<int>(masks[kept] > 0);
      }
    }
    tile.hit_starts[index + 1] = kept;
  }
}
