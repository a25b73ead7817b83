// Mixes nodes and cage vertices for a group of points, with a point in each lane.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// Clears the bump at the points that are in the node's ball, but across a gap from it.
template <int kDimension, bool kSlopes>
void keep_to_own_limb(const MixGeometry& geometry, int32_t node, const PerPoint3 points, SlopedLanes& bump) {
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
  VBC_EACH_LANE bump.set<kSlopes>(lane, pick(entered.at[lane] > 0.5F, {0}, bump.at<kSlopes>(lane)));
}

/// Lists the nodes that reach the points, and sets how well they cover each. Each node adds its cover to `hidden` for
/// the patches that are foreign to it. The points are a copy here and below, which no store can alias.
template <int kDimension, bool kSlopes>
void add_nodes(const MixGeometry& geometry, const PerPoint3 points, MixGroup& group, SlopedLanes& cover) {
  const SparseRows& foreign = *geometry.foreign;
  for (const int32_t index : group.near_nodes) {
    const NodeShape node = geometry.nodes[index];
    PerPoint reach;
    VBC_EACH_LANE reach.at[lane] = node_bump(node, points.at(lane)).value;
    if (!any_positive(reach)) continue;
    SlopedLanes bump;
    VBC_EACH_LANE bump.set<kSlopes>(lane, {reach.at[lane], node_bump(node, points.at(lane)).slope});
    if (!foreign.row(index).empty()) keep_to_own_limb<kDimension, kSlopes>(geometry, index, points, bump);
    SlopedLanes& share = group.shares[group.count];
    group.sources[group.count++] = index;
    VBC_EACH_LANE {
      share.set<kSlopes>(lane, node.strength * bump.at<kSlopes>(lane));
      bump.set<kSlopes>(lane, node.cover * bump.at<kSlopes>(lane));
      cover.add<kSlopes>(lane, bump.at<kSlopes>(lane));
    }
    for (const Term patch : foreign.row(index)) {
      SlopedLanes& hidden = group.hidden[patch.column];
      VBC_EACH_LANE hidden.add<kSlopes>(lane, bump.at<kSlopes>(lane));
    }
  }
}

/// Lists in `reached` the patches that reach the points, and returns how many. It also sets each point's squared blur.
template <int kDimension, bool kSlopes>
int reach_patches(const MixGeometry& geometry, const PerPoint3 points, MixGroup& group, SlopedLanes& squared_blurs) {
  int count = 0;
  PerPoint least;
  SlopedLanes parts{}, by_radius{};
  VBC_EACH_LANE least.at[lane] = 1e9F;
  for (const int32_t index : group.near_patches) {
    const PatchShape& shape = geometry.patches[index];
    const float reach = shape.extent + shape.radius;
    const Float3 centre = shape.centre;
    PerPoint inside;
    VBC_EACH_LANE inside.at[lane] = reach * reach - dot(centre - points.at(lane), centre - points.at(lane));
    if (!any_positive(inside)) continue;
    const PatchShape patch = shape;
    SlopedLanes squared;
    VBC_EACH_LANE {
      squared.set<kSlopes>(lane, sloped_squared_distance<kDimension>(patch, points.at(lane)));
      inside.at[lane] = within_radius(patch, {squared.values.at[lane]}).value;
    }
    if (!any_positive(inside)) continue;
    SlopedLanes& distances = group.patch_distances[count];
    VBC_EACH_LANE {
      const Sloped distance = root_of(squared.at<kSlopes>(lane));
      const Sloped part =
          depth_part<kDimension>(patch, points.at(lane), distance, within_radius(patch, squared.at<kSlopes>(lane)));
      parts.add<kSlopes>(lane, part);
      by_radius.add<kSlopes>(lane, patch.radius * part);
      distances.set<kSlopes>(lane, distance);
      least.at[lane] = lesser(least.at[lane], inside.at[lane] > 0 ? distance.value : 1e9F);
    }
    group.reached[count++] = index;
  }
  const float blur = geometry.blur;
  VBC_EACH_LANE {
    const Sloped spread = blur * smooth_depth(parts.at<kSlopes>(lane), by_radius.at<kSlopes>(lane));
    squared_blurs.set<kSlopes>(lane, spread * spread);
  }
  group.distances = least;
  return count;
}

/// Adds to by_vertex the weights that the patches give their corners.
template <int kDimension, bool kSlopes>
void add_patches(const MixGeometry& geometry, const PerPoint3 points, const SlopedLanes& cover, MixGroup& group) {
  SlopedLanes squared_blurs;
  const int count = reach_patches<kDimension, kSlopes>(geometry, points, group, squared_blurs);
  for (int slot = 0; slot < count; ++slot) {
    const PatchShape patch = geometry.patches[group.reached[slot]];
    const SlopedLanes &distances = group.patch_distances[slot], &hidden = group.hidden[group.reached[slot]];
    const float back = patch.two_sided ? -1.0F : 1.0F;
    SlopedLanes factors, added[3];
    VBC_EACH_LANE {
      factors.set<kSlopes>(lane, patch_factor(patch, back, points.at(lane), distances.at<kSlopes>(lane),
                                              hidden.at<kSlopes>(lane), cover.at<kSlopes>(lane)));
    }
    if (!any_positive(factors.values)) continue;
    VBC_EACH_LANE {
      const CornerWeights weights =
          integrate_patch<kDimension>(patch, points.at(lane), patch.radius, squared_blurs.at<kSlopes>(lane));
      added[0].set<kSlopes>(lane, weights.at[0]);
      added[1].set<kSlopes>(lane, weights.at[1]);
      added[2].set<kSlopes>(lane, weights.at[2]);
    }
    for (int corner = 0; corner < kDimension; ++corner) {
      SlopedLanes& sum = group.by_vertex[patch.vertices[corner]];
      group.seen.insert(patch.vertices[corner]);
      VBC_EACH_LANE sum.add<kSlopes>(lane, factors.at<kSlopes>(lane) * added[corner].at<kSlopes>(lane));
    }
  }
}

template <bool kSlopes>
void add_inner_vertices(const MixGeometry& geometry, const PerPoint3 points, MixGroup& group) {
  const int dimension = geometry.dimension;
  for (const InnerVertex inner : group.near_inner_vertices) {
    const Float3 position = geometry.vertices[inner.vertex];
    SlopedLanes& sum = group.by_vertex[inner.vertex];
    group.seen.insert(inner.vertex);
    VBC_EACH_LANE sum.add<kSlopes>(lane, inner_share(position, inner.radius, dimension, points.at(lane)));
  }
}

template <bool kSlopes>
void clear_listed(MixGroup& group) {
  for (int slot = 0; slot < group.vertex_count; ++slot) group.by_vertex[group.listed[slot]].clear<kSlopes>();
  group.vertex_count = 0;
}

template <int kDimension, bool kSlopes>
void mix_in(const MixGeometry& geometry, MixGroup& group) {
  group.count = 0;
  clear_listed<kSlopes>(group);
  SlopedLanes cover{};
  add_nodes<kDimension, kSlopes>(geometry, group.points, group, cover);
  add_patches<kDimension, kSlopes>(geometry, group.points, cover, group);
  add_inner_vertices<kSlopes>(geometry, group.points, group);

  const SparseRows& foreign = *geometry.foreign;
  for (const int32_t node : std::span(group.sources.data(), group.count)) {
    for (const Term patch : foreign.row(node)) group.hidden[patch.column].clear<kSlopes>();
  }
  group.vertex_count = group.seen.drain(group.listed.data());
  for (const int32_t vertex : std::span(group.listed.data(), group.vertex_count)) {
    group.shares[group.count] = group.by_vertex[vertex];
    group.sources[group.count++] = ~vertex;
  }
  Tilt<kSlopes>(geometry, group).run();
}

inline void mix(const MixGeometry& geometry, MixGroup& group) {
  const bool is_flat = geometry.dimension == 2;
  if (group.has_slopes) return is_flat ? mix_in<2, true>(geometry, group) : mix_in<3, true>(geometry, group);
  is_flat ? mix_in<2, false>(geometry, group) : mix_in<3, false>(geometry, group);
}

/// With slopes, a SlopedLanes is one run of four times as many numbers, which wider vectors can take.
template <bool kSlopes>
void combine_as(const SparseRows& node_weights, MixGroup& group) {
  constexpr size_t kCount = kSlopes ? 4 * kGroupSize : kGroupSize;
  const hn::CappedTag<float, kSlopes ? kWidthMultiple : kGroupSize> d;
  constexpr size_t kWidth = hn::MaxLanes(d);
  clear_listed<kSlopes>(group);
  SlopedLanes* sums = group.by_vertex.data();
  const IndexSet::Inserter seen = group.seen.inserter();
  for (int item = 0; item < group.count; ++item) {
    hn::Vec<decltype(d)> share[kCount / kWidth];
    for (size_t part = 0; part < kCount / kWidth; ++part)
      share[part] = hn::Load(d, reinterpret_cast<const float*>(&group.shares[item]) + part * kWidth);
    const int32_t source = group.sources[item];
    const Term itself{~source, 1};
    for (const auto [vertex, value] : source < 0 ? std::span(&itself, 1) : node_weights.row(source)) {
      seen.insert(vertex);
      auto* sum = reinterpret_cast<float*>(&sums[vertex]);
      for (size_t part = 0; part < kCount / kWidth; ++part)
        hn::Store(hn::MulAdd(hn::Set(d, value), share[part], hn::Load(d, sum + part * kWidth)), d, sum + part * kWidth);
    }
  }
  group.vertex_count = group.seen.drain(group.listed.data());
}

inline void combine(const SparseRows& node_weights, MixGroup& group) {
  group.has_slopes ? combine_as<true>(node_weights, group) : combine_as<false>(node_weights, group);
}
