// Finds the simplices around a group's points, and the points' coordinates in them: masked_barycentric on whole
// vectors. Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// Up to eight points.
struct Positions {
  EightVec x, y, z;
};
// Not a std::array, whose constructor GCC would compile for the baseline instruction set.
using Lambdas = EightVec[4];

/// A simplex, read from its leaf, which the walk has just brought into the cache.
struct Candidate {
  const BvhLeaf& leaf;
  size_t slot;

  [[nodiscard]] int32_t simplex() const { return leaf.simplices[slot]; }
  [[nodiscard]] HWY_INLINE EightVec plane(int face, int term) const {
    return hn::Set(Eight(), leaf.planes[face][term][slot]);
  }
  [[nodiscard]] HWY_INLINE EightVec inverse_height(int face) const {
    return hn::Set(Eight(), leaf.inverse_heights[slot].at[face]);
  }
  /// start + normal · vectors
  [[nodiscard]] HWY_INLINE EightVec along_normal(int face, const Positions& vectors, EightVec start) const {
    start = hn::MulAdd(plane(face, 0), vectors.x, start);
    start = hn::MulAdd(plane(face, 1), vectors.y, start);
    return hn::MulAdd(plane(face, 2), vectors.z, start);
  }
};

/// As refine_barycentric.
HWY_INLINE hn::Mask<Eight> refine_lambdas(const GeometryView& geometry, Candidate candidate, const Positions& points,
                                          Lambdas& lambdas) {
  const Eight d;
  const auto zero = hn::Zero(d);
  const auto towards = [&](int k) HWY_ATTR {
    const Float3& corner = geometry.vertices[geometry.corners[candidate.simplex()].at[k]];
    return Positions{hn::Set(d, corner.x) - points.x, hn::Set(d, corner.y) - points.y, hn::Set(d, corner.z) - points.z};
  };
  const Positions to_corner[4]{towards(0), towards(1), towards(2), towards(3)};
  const auto current_miss = [&]() HWY_ATTR {
    Positions miss{zero, zero, zero};
    VBC_UNROLL_BY(4)
    for (int k = 0; k < 4; ++k) {
      miss = {hn::MulAdd(lambdas[k], to_corner[k].x, miss.x), hn::MulAdd(lambdas[k], to_corner[k].y, miss.y),
              hn::MulAdd(lambdas[k], to_corner[k].z, miss.z)};
    }
    return miss;
  };
  const Float4& inverse_heights = candidate.leaf.inverse_heights[candidate.slot];
  const float thinness =
      (inverse_heights.at[0] + inverse_heights.at[1]) + (inverse_heights.at[2] + inverse_heights.at[3]);
  for (int round = refinement_rounds(thinness); round > 0; --round) {
    const Positions miss = current_miss();
    VBC_UNROLL_BY(4)
    for (int k = 0; k < 4; ++k)
      lambdas[k] = hn::NegMulAdd(candidate.along_normal(k, miss, zero), candidate.inverse_height(k), lambdas[k]);
  }
  VBC_UNROLL_BY(4)
  for (auto& lambda : lambdas) lambda = hn::Max(lambda, zero);
  const Positions miss = current_miss();
  const auto sum = (lambdas[0] + lambdas[1]) + (lambdas[2] + lambdas[3]);
  const auto inside = hn::And(sum > hn::Set(d, 0.5F), miss.x * miss.x + miss.y * miss.y + miss.z * miss.z <=
                                                          hn::Set(d, kLargestMiss * kLargestMiss));
  const auto scale = hn::Set(d, 1.0F) / sum;
  VBC_UNROLL_BY(4)
  for (auto& lambda : lambdas) lambda = hn::IfThenElseZero(inside, lambda * scale);
  return inside;
}

/// As Mollifier::at of simplex_depth, given the depth inside the faces' planes.
HWY_INLINE EightVec mollify(const Mollifier& mollifier, const SimplexExtent& extent, const Positions& points,
                            EightVec depth, bool solid) {
  const Eight d;
  const auto one = hn::Set(d, 1.0F), radius = hn::Set(d, mollifier.radius);
  const auto limit_by = [&](EightVec coordinate, float lower, float upper) HWY_ATTR {
    depth = hn::Min(depth, hn::Min(coordinate - hn::Set(d, lower), hn::Set(d, upper) - coordinate));
  };
  limit_by(points.x, extent.lower.x, extent.upper.x);
  limit_by(points.y, extent.lower.y, extent.upper.y);
  if (solid) limit_by(points.z, extent.lower.z, extent.upper.z);
  const auto largest_power = hn::Set(d, 80.0F);
  const auto power = hn::Clamp(hn::Set(d, -mollifier.sharpness) * depth, hn::Neg(largest_power), largest_power);
  const auto value =
      (one / (one + exponential(power)) - hn::Set(d, mollifier.floor)) * hn::Set(d, 1 / (1 - 2 * mollifier.floor));
  return hn::IfThenElse(depth >= radius, one, hn::IfThenElseZero(depth > hn::Neg(radius), hn::Max(value, hn::Zero(d))));
}

enum class Edges { hard, exact, soft };

/// Writes the candidates' coordinates and masks after the group's hits.
template <Edges kEdges>
void mask_candidates(const GeometryView geometry, const Mollifier mollifier, std::span<const int32_t> candidates,
                     Group& group) {
  const Eight d;
  const auto one = hn::Set(d, 1.0F);
  const bool solid = geometry.dimension == 3;
  std::array<PerPoint, 4>* all_lambdas = &group.lambdas[group.hit_count];
  PerPoint* masks = &group.shares[group.hit_count];
  for (int lane = 0; lane < kGroupSize; lane += kStep) {
    const Positions points{load(group.x, lane), load(group.y, lane), load(group.z, lane)};
    for (size_t index = 0; index < candidates.size(); ++index) {
      const auto position = static_cast<size_t>(candidates[index]);
      const Candidate candidate{geometry.leaves[position / kBvhWidth], position % kBvhWidth};
      Lambdas lambdas;
      VBC_UNROLL_BY(4)
      for (int k = 0; k < 4; ++k) lambdas[k] = candidate.along_normal(k, points, candidate.plane(k, 3));
      const auto depth = hn::Min(hn::Min(lambdas[0], lambdas[1]), hn::Min(lambdas[2], solid ? lambdas[3] : one));
      VBC_UNROLL_BY(4)
      for (int k = 0; k < 4; ++k) lambdas[k] = lambdas[k] * candidate.inverse_height(k);

      auto mask = hn::IfThenElseZero(depth >= hn::Set(d, -kLookupSlack), one);
      if constexpr (kEdges == Edges::soft) {
        mask = mollify(mollifier, geometry.extents[candidate.simplex()], points, depth, solid);
      } else if constexpr (kEdges == Edges::exact) {
        mask = hn::IfThenElseZero(refine_lambdas(geometry, candidate, points, lambdas), mask);
      }
      VBC_UNROLL_BY(4)
      for (int k = 0; k < 4; ++k) store(lambdas[k], all_lambdas[index][k], lane);
      store(mask, masks[index], lane);
    }
  }
}

/// Clears the masks of points that are not `open`. A point closes before a leaf that might give it more than kMaxHits.
inline void count_hits(std::span<const int32_t> candidates, PerPoint& open, Group& group) {
  const Eight d;
  const auto one = hn::Set(d, 1.0F), quota = hn::Set(d, kMaxHits - kBvhWidth);
  const bool crowded = group.hit_count + std::ssize(candidates) > kMaxHits - kBvhWidth;
  PerPoint* masks = &group.shares[group.hit_count];
  for (int lane = 0; lane < kGroupSize; lane += kStep) {
    auto counts = load(group.hit_counts, lane), is_open = load(open, lane);
    for (size_t index = 0; index < candidates.size(); ++index) {
      if (crowded && (index == 0 || candidates[index] / kBvhWidth != candidates[index - 1] / kBvhWidth))
        is_open = hn::IfThenElseZero(counts <= quota, is_open);
      const auto mask = load(masks[index], lane) * is_open;
      store(mask, masks[index], lane);
      counts = counts + hn::IfThenElseZero(mask > hn::Zero(d), one);
    }
    store(counts, group.hit_counts, lane);
    store(is_open, open, lane);
  }
}

/// Makes hits of the masked candidates that hold any point.
inline void keep_hits(const BvhLeaf* leaves, std::span<const int32_t> candidates, Group& group) {
  const Eight d;
  int32_t* simplices = &group.rows[group.hit_count];
  std::array<PerPoint, 4>* lambdas = &group.lambdas[group.hit_count];
  PerPoint* masks = &group.shares[group.hit_count];
  std::array<int32_t, BvhWalk::kMostFound> holds_any;
  for (size_t index = 0; index < candidates.size(); ++index) {
    auto largest = load(masks[index], 0);
    for (int lane = kStep; lane < kGroupSize; lane += kStep) largest = hn::Max(largest, load(masks[index], lane));
    holds_any[index] = static_cast<int32_t>(!hn::AllFalse(d, largest > hn::Zero(d)));
  }
  int kept = 0;
  for (size_t index = 0; index < candidates.size(); ++index) {
    const auto position = static_cast<size_t>(candidates[index]);
    simplices[kept] = leaves[position / kBvhWidth].simplices[position % kBvhWidth];
    for (int lane = 0; lane < kGroupSize; lane += kStep) {
      VBC_UNROLL_BY(4)
      for (int k = 0; k < 4; ++k) store(load(lambdas[index][k], lane), lambdas[kept][k], lane);
      store(load(masks[index], lane), masks[kept], lane);
    }
    kept += holds_any[index];
  }
  group.hit_count += kept;
}

inline void lookup(const GeometryView& geometry, const Masking& masking, Group& group) {
  static_assert(BvhWalk::kMostFound <= Group::kMostCandidates);
  const auto mask = masking.exact                  ? mask_candidates<Edges::exact>
                    : masking.mollifier.radius > 0 ? mask_candidates<Edges::soft>
                                                   : mask_candidates<Edges::hard>;
  group.hit_count = 0;
  group.hit_counts = {};
  PerPoint open{};
  std::fill_n(open.at, group.count, 1.0F);
  const auto any_open = [&] { return std::ranges::any_of(open.at, [](float value) { return value > 0; }); };
  std::array<int32_t, BvhWalk::kMostFound + kBvhWidth> found;
  for (BvhWalk walk(geometry, group, masking.reach()); !walk.done() && any_open();) {
    const std::span<const int32_t> candidates(found.data(), walk.next(found.data()));
    mask(geometry, masking.mollifier, candidates, group);
    count_hits(candidates, open, group);
    keep_hits(geometry.leaves, candidates, group);
  }
}
