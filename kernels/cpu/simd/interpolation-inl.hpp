// Mixes nodes and cage vertices for a group of points, with a point in each lane.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

HWY_INLINE bool any_positive(const PerPoint& values) {
  auto largest = load(values, 0);
  for (int lane = kStep; lane < kGroupSize; lane += kStep) largest = hn::Max(largest, load(values, lane));
  return !hn::AllFalse(Eight(), largest > hn::Zero(Eight()));
}

/// A copy of a group's points, which no store can alias.
struct LanePoints {
  PerPoint x, y, z;

  [[nodiscard]] VBC_SHARED Float3 at(int lane) const { return {x.at[lane], y.at[lane], z.at[lane]}; }
};

/// Clears the bump at the points that are in the node's ball, but across a gap from it.
template <int kDimension>
void keep_to_own_limb(const MixGeometry& geometry, int32_t node, const LanePoints points, PerPoint& bump) {
  const SparseRows& foreign = *geometry.foreign;
  const Float3 position = geometry.nodes[node].position;
  PerPoint entered{};
  for (const auto [index, cuts_ball] : foreign.row(node)) {
    if (cuts_ball == 0) continue;
    const PatchShape& patch = geometry.patches[index];
    const CrossingTest<kDimension> test(patch, position);
    const float share = patch.share;
    VBC_EACH_LANE entered.at[lane] += share * test.at(points.at(lane));
  }
  VBC_EACH_LANE bump.at[lane] = entered.at[lane] > 0.5F ? 0 : bump.at[lane];
}

/// Lists the nodes that reach the points, and returns how well they cover each. Each node adds its cover to `hidden`
/// for the patches that are foreign to it.
template <int kDimension>
PerPoint add_nodes(const MixGeometry& geometry, const LanePoints points, MixGroup& group) {
  const SparseRows& foreign = *geometry.foreign;
  PerPoint cover{};
  for (const int32_t index : group.near_nodes) {
    const NodeShape node = geometry.nodes[index];
    PerPoint bump;
    VBC_EACH_LANE {
      const Float3 offset = node.position - points.at(lane);
      const float inside = greater(1 - dot(offset, offset) * node.inverse_squared_radius, 0.0F);
      bump.at[lane] = inside * inside * inside;
    }
    if (!any_positive(bump)) continue;
    if (!foreign.row(index).empty()) keep_to_own_limb<kDimension>(geometry, index, points, bump);
    PerPoint& share = group.shares[group.count];
    group.sources[group.count++] = index;
    VBC_EACH_LANE {
      share.at[lane] = node.strength * bump.at[lane];
      bump.at[lane] *= node.cover;
      cover.at[lane] += bump.at[lane];
    }
    for (const Term patch : foreign.row(index)) {
      PerPoint& hidden = group.hidden[patch.column];
      VBC_EACH_LANE hidden.at[lane] += bump.at[lane];
    }
  }
  return cover;
}

/// Lists in `reached` the patches that reach the points, and returns how many. `depths` gets a smooth stand-in for each
/// point's distance from the boundary.
template <int kDimension>
int reach_patches(const MixGeometry& geometry, const LanePoints points, MixGroup& group, PerPoint& depths) {
  int count = 0;
  PerPoint least, near{}, cap{};
  VBC_EACH_LANE least.at[lane] = 1e9F;
  for (const int32_t index : group.near_patches) {
    const PatchShape patch = geometry.patches[index];
    const float reach = patch.extent + patch.radius, inverse = 1 / (patch.radius * patch.radius);
    PerPoint inside, squared;
    VBC_EACH_LANE inside.at[lane] = reach * reach - dot(patch.centre - points.at(lane), patch.centre - points.at(lane));
    if (!any_positive(inside)) continue;
    VBC_EACH_LANE {
      squared.at[lane] = squared_distance<kDimension>(patch, points.at(lane));
      inside.at[lane] = greater(1 - squared.at[lane] * inverse, 0.0F);
    }
    if (!any_positive(inside)) continue;
    PerPoint distances;
    VBC_EACH_LANE {
      const float distance = sqrtf(squared.at[lane]), fade = inside.at[lane] * inside.at[lane];
      const float part = patch.share * fade * nearness<kDimension>(patch, points.at(lane), distance + kLeastHeight);
      near.at[lane] += part;
      cap.at[lane] += part * patch.radius;
      distances.at[lane] = distance;
      least.at[lane] = lesser(least.at[lane], fade > 0 ? distance : 1e9F);
    }
    group.patch_distances[count] = distances;
    group.reached[count++] = index;
  }
  // Where the patches fade out, the depth tends to half their radius.
  VBC_EACH_LANE depths.at[lane] = cap.at[lane] / (near.at[lane] * (cap.at[lane] + 2) + 1e-30F);
  group.distances = least;
  return count;
}

/// Adds to by_vertex the weights that the patches give their corners.
template <int kDimension>
void add_patches(const MixGeometry& geometry, const LanePoints points, const PerPoint cover, MixGroup& group) {
  PerPoint depths;
  const int count = reach_patches<kDimension>(geometry, points, group, depths);
  const float blur = geometry.blur;
  for (int slot = 0; slot < count; ++slot) {
    const PatchShape patch = geometry.patches[group.reached[slot]];
    const PerPoint distances = group.patch_distances[slot], hidden = group.hidden[group.reached[slot]];
    const float back = patch.two_sided ? -1.0F : 1.0F;
    PerPoint factors;
    VBC_EACH_LANE {
      const float height = height_under(patch, points.at(lane)), distance = distances.at[lane];
      const float facing = (greater(height, back * height) + 6 * kLeastHeight) / (distance + kLeastHeight);
      const float factor = patch.share * smooth_step(facing, kFacingAway, kFacing) *
                           (1 - smooth_step(hidden.at[lane] / (cover.at[lane] + 1e-4F), 0, 0.7F));
      factors.at[lane] = distance < patch.radius ? factor : 0;
    }
    if (!any_positive(factors)) continue;
    PerPoint first, second, third;
    VBC_EACH_LANE {
      const float spread = blur * depths.at[lane];
      const CornerWeights weights = integrate_patch<kDimension>(patch, points.at(lane), patch.radius, spread * spread);
      first.at[lane] = factors.at[lane] * weights.at[0];
      second.at[lane] = factors.at[lane] * weights.at[1];
      third.at[lane] = factors.at[lane] * weights.at[2];
    }
    for (int corner = 0; corner < kDimension; ++corner) {
      const PerPoint added = corner == 0 ? first : corner == 1 ? second : third;
      PerPoint& sum = group.by_vertex[patch.vertices[corner]];
      group.seen.insert(patch.vertices[corner]);
      VBC_EACH_LANE sum.at[lane] += added.at[lane];
    }
  }
}

inline void add_inner_vertices(const MixGeometry& geometry, const LanePoints points, MixGroup& group) {
  // Against the nodes' strength, this is about the most that the tilt can balance.
  const float strength = geometry.dimension == 2 ? 2 : 5;
  for (const InnerVertex inner : group.near_inner_vertices) {
    const Float3 position = geometry.vertices[inner.vertex];
    PerPoint& sum = group.by_vertex[inner.vertex];
    group.seen.insert(inner.vertex);
    VBC_EACH_LANE {
      const float squared = dot(position - points.at(lane), position - points.at(lane));
      const float inside = greater(1 - squared / (inner.radius * inner.radius), 0.0F);
      sum.at[lane] += strength * inside * inside * inside / (sqrtf(squared) + 1e-12F);
    }
  }
}

/// Multiplies each share by 1 + slope · offset, with the slope that puts the mean position at the point. A factor below
/// a half is bent to stay positive, and what that leaves undone takes a further round.
inline void tilt(const MixGeometry& geometry, const LanePoints points, MixGroup& group) {
  const Eight d;
  constexpr int kMostRounds = 16;
  constexpr float kSettled = 1e-7F;
  const auto zero = hn::Zero(d), one = hn::Set(d, 1.0F);
  const int32_t* sources = group.sources.data();
  PerPoint* shares = group.shares.data();
  const int count = group.count;
  for (int lane = 0; lane < kGroupSize; lane += kStep) {
    Positions slope{zero, zero, zero};
    auto total = zero;
    for (int round = 0;; ++round) {
      Positions mean{zero, zero, zero}, squares = mean, products = mean;
      total = hn::Set(d, 1e-30F);
      for (int item = 0; item < count; ++item) {
        const Float3& at = sources[item] >= 0 ? geometry.node_means[sources[item]] : geometry.vertices[~sources[item]];
        const auto x = hn::Set(d, at.x) - load(points.x, lane), y = hn::Set(d, at.y) - load(points.y, lane),
                   z = hn::Set(d, at.z) - load(points.z, lane);
        auto share = load(shares[item], lane);
        if (round > 0) {
          const auto t = hn::MulAdd(slope.x, x, hn::MulAdd(slope.y, y, slope.z * z));
          share = share * hn::IfThenElse(t > hn::Set(d, -0.5F), one + t, hn::Set(d, -0.25F) / t);
          store(share, shares[item], lane);
        }
        const auto wx = share * x, wy = share * y, wz = share * z;
        total = total + share;
        mean = {mean.x + wx, mean.y + wy, mean.z + wz};
        squares = {hn::MulAdd(wx, x, squares.x), hn::MulAdd(wy, y, squares.y), hn::MulAdd(wz, z, squares.z)};
        products = {hn::MulAdd(wy, z, products.x), hn::MulAdd(wz, x, products.y), hn::MulAdd(wx, y, products.z)};
      }
      const auto inverse = one / total;
      const auto mx = mean.x * inverse, my = mean.y * inverse, mz = mean.z * inverse;
      const auto miss = hn::MulAdd(mx, mx, hn::MulAdd(my, my, mz * mz));
      store(hn::IfThenElse(total > hn::Set(d, 1e-20F), miss, one), group.squared_misses, lane);
      const auto open = miss > hn::Set(d, kSettled * kSettled);
      if (round == kMostRounds || hn::AllFalse(d, open)) break;

      // The moments are scaled to a trace of one, and damped to what single precision can invert.
      const auto scale = one / (squares.x + squares.y + squares.z + hn::Set(d, 1e-35F)), damping = hn::Set(d, 3e-6F);
      const auto xx = hn::MulAdd(squares.x, scale, damping), yy = hn::MulAdd(squares.y, scale, damping),
                 zz = hn::MulAdd(squares.z, scale, damping);
      const auto yz = products.x * scale, zx = products.y * scale, xy = products.z * scale;
      // An LDLᵀ factorisation, which stays accurate when the moments are nearly singular.
      const auto l10 = xy / xx, l20 = zx / xx, d1 = hn::Max(yy - l10 * xy, damping), l21 = (yz - l20 * xy) / d1;
      const auto d2 = hn::Max(zz - l20 * zx - l21 * l21 * d1, damping);
      const auto b0 = hn::Neg(mean.x * scale), b1 = hn::Neg(mean.y * scale) - l10 * b0;
      const auto s2 = (hn::Neg(mean.z * scale) - l20 * b0 - l21 * b1) / d2, s1 = b1 / d1 - l21 * s2;
      slope = {hn::IfThenElseZero(open, b0 / xx - l10 * s1 - l20 * s2), hn::IfThenElseZero(open, s1),
               hn::IfThenElseZero(open, s2)};
    }
    const auto normaliser = one / total;
    for (int item = 0; item < count; ++item) store(load(shares[item], lane) * normaliser, shares[item], lane);
  }
}

inline void clear_listed(MixGroup& group) {
  for (int slot = 0; slot < group.vertex_count; ++slot) group.by_vertex[group.listed[slot]] = {};
  group.vertex_count = 0;
}

template <int kDimension>
void mix_in(const MixGeometry& geometry, MixGroup& group) {
  const LanePoints points{group.x, group.y, group.z};
  group.count = 0;
  clear_listed(group);
  const PerPoint cover = add_nodes<kDimension>(geometry, points, group);
  add_patches<kDimension>(geometry, points, cover, group);
  add_inner_vertices(geometry, points, group);

  const SparseRows& foreign = *geometry.foreign;
  for (const int32_t node : std::span(group.sources.data(), group.count)) {
    for (const Term patch : foreign.row(node)) group.hidden[patch.column] = {};
  }
  group.vertex_count = group.seen.drain(group.listed.data());
  for (const int32_t vertex : std::span(group.listed.data(), group.vertex_count)) {
    group.shares[group.count] = group.by_vertex[vertex];
    group.sources[group.count++] = ~vertex;
  }
  tilt(geometry, points, group);
}

inline void mix(const MixGeometry& geometry, MixGroup& group) {
  geometry.dimension == 2 ? mix_in<2>(geometry, group) : mix_in<3>(geometry, group);
}

inline void combine(const SparseRows& node_weights, MixGroup& group) {
  clear_listed(group);
  PerPoint* sums = group.by_vertex.data();
  const Term* terms = node_weights.entries.data();
  const IndexSet::Inserter seen = group.seen.inserter();
  const auto add = [=](int32_t vertex, float value, const PerPoint& share) HWY_ATTR {
    seen.insert(vertex);
    for (int lane = 0; lane < kGroupSize; lane += kStep)
      store(hn::MulAdd(hn::Set(Eight(), value), load(share, lane), load(sums[vertex], lane)), sums[vertex], lane);
  };
  for (int item = 0; item < group.count; ++item) {
    const PerPoint share = group.shares[item];
    const int32_t source = group.sources[item];
    if (source < 0) {
      add(~source, 1, share);
      continue;
    }
    const size_t end = node_weights.starts[source + 1];
    VBC_UNROLL_BY(2)
    for (size_t at = node_weights.starts[source]; at < end; ++at) add(terms[at].column, terms[at].value, share);
  }
  group.vertex_count = group.seen.drain(group.listed.data());
}
