// Turns the head's outputs into shares w_j, and blends the simplices' coordinates λ_j into the weights α = Σ_j w_j·λ_j.
// These are the paper's equations 5, 7 and 8.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// The head has rows for the group's simplices, for their corners, or for both.
inline int first_used_row(const Layout& layout, const Group& group) {
  return layout.simplex_rows > 0 ? 0 : group.hit_count;
}
inline HeadRows used_rows(const Layout& layout, const Group& group) {
  const int first = first_used_row(layout, group);
  return {group.first, group.count, group.rows.data() + first,
          group.hit_count + (layout.vertex_rows > 0 ? group.vertex_count : 0) - first};
}

// A simplex's logit is log_prior_j + s_j + λ_j·u, where s_j is its own row's output and u are its corners' rows'.

HWY_INLINE EightVec dot_corners(const std::array<PerPoint, 4>& lambda, const Corners& corners,
                                const PerPoint* by_vertex, int lane, EightVec sum) {
  VBC_UNROLL_BY(4)
  for (int k = 0; k < 4; ++k) sum = hn::MulAdd(load(lambda[k], lane), load(by_vertex[corners.at[k]], lane), sum);
  return sum;
}

HWY_INLINE void add_to_corners(EightVec factor, const std::array<PerPoint, 4>& lambda, const Corners& corners,
                               PerPoint* by_vertex, int lane) {
  VBC_UNROLL_BY(4)
  for (int k = 0; k < 4; ++k) {
    PerPoint& sum = by_vertex[corners.at[k]];
    store(hn::MulAdd(factor, load(lambda[k], lane), load(sum, lane)), sum, lane);
  }
}

/// A group's arrays as plain pointers, which the compiler need not read again after each store.
struct Hits {
  Hits(const FieldView& field, Group& group)
      : count(group.hit_count),
        simplices(group.rows.data()),
        all_corners(field.geometry.corners),
        lambdas(group.lambdas.data()),
        shares(group.shares.data()),
        slopes(group.slopes.data()),
        outputs(group.outputs.data()) {}

  [[nodiscard]] const Corners& corners(int hit) const { return all_corners[simplices[hit]]; }

  int count;
  const int32_t* simplices;
  const Corners* all_corners;
  const std::array<PerPoint, 4>* lambdas;
  PerPoint *shares, *slopes, *outputs;
};

/// Turns the hits' outputs into logits, and returns each point's highest.
inline EightVec add_up_logits(const FieldView& field, const Hits hits, const PerPoint* by_vertex, int lane) {
  const Eight d;
  const bool by_simplex = field.layout.simplex_rows > 0, by_corners = field.layout.vertex_rows > 0;
  const float* log_prior = field.geometry.log_prior;
  const auto none = hn::Set(d, std::numeric_limits<float>::lowest());
  auto highest = none;
  for (int hit = 0; hit < hits.count; ++hit) {
    auto logit = hn::Set(d, log_prior[hits.simplices[hit]]);
    if (by_simplex) logit = logit + load(hits.outputs[hit], lane);
    if (by_corners) logit = dot_corners(hits.lambdas[hit], hits.corners(hit), by_vertex, lane, logit);
    logit = hn::IfThenElse(load(hits.shares[hit], lane) > hn::Zero(d), logit, none);
    highest = hn::Max(highest, logit);
    store(logit, hits.outputs[hit], lane);
  }
  return highest;
}

/// Multiplies the masks by activate_logit of the logits.
inline void activate(bool softplus, const Hits hits, EightVec highest, int lane) {
  const Eight d;
  const auto lowest = hn::Set(d, kLowestLogit), one = hn::Set(d, 1.0F);
  for (int hit = 0; hit < hits.count; ++hit) {
    auto value = load(hits.outputs[hit], lane);
    if (softplus) {
      const auto logit = hn::Max(value, lowest), decay = exponential(hn::Max(hn::Neg(hn::Abs(logit)), lowest));
      value = hn::Max(logit, hn::Zero(d)) + hn::Log1p(d, decay);
      store(hn::IfThenElse(logit > hn::Zero(d), one, decay) / ((one + decay) * value), hits.slopes[hit], lane);
    } else {
      value = exponential(hn::Max(value - highest, lowest));
    }
    store(value * load(hits.shares[hit], lane), hits.shares[hit], lane);
  }
}

inline void blend(const FieldView& field, Tile& tile, Group& group) {
  const Eight d;
  const Hits hits(field, group);
  for (int hit = 0; hit < hits.count; ++hit) {
    for (const int32_t vertex : hits.corners(hit).at) group.seen.insert(vertex);
  }
  group.vertex_count = group.seen.drain(group.vertices.data());
  const std::span<const int32_t> vertices(group.vertices.data(), group.vertex_count);
  PerPoint *weights = group.weights.data(), *by_vertex = group.by_vertex.data();
  for (size_t slot = 0; slot < vertices.size(); ++slot)
    group.rows[hits.count + slot] = field.layout.simplex_rows + vertices[slot];

  head(field, tile, used_rows(field.layout, group), &group.outputs[first_used_row(field.layout, group)]);
  for (int lane = 0; lane < kGroupSize; lane += kStep) {
    for (size_t slot = 0; slot < vertices.size(); ++slot) {
      store(load(hits.outputs[hits.count + slot], lane), by_vertex[vertices[slot]], lane);
      store(hn::Zero(d), weights[vertices[slot]], lane);
    }
    activate(field.layout.softplus, hits, add_up_logits(field, hits, by_vertex, lane), lane);
    auto total = hn::Zero(d);
    for (int hit = 0; hit < hits.count; ++hit) {
      const auto share = load(hits.shares[hit], lane);
      total = total + share;
      add_to_corners(share, hits.lambdas[hit], hits.corners(hit), weights, lane);
    }
    const auto normaliser = hn::Set(d, 1.0F) / hn::Max(total, hn::Set(d, kSmallestTotal));
    store(normaliser, group.normalisers, lane);
    for (const int32_t vertex : vertices) store(load(weights[vertex], lane) * normaliser, weights[vertex], lane);
  }
}

inline void blend_backward(const FieldView& field, Tile& tile, Group& group, Gradient& gradient) {
  const Eight d;
  const Hits hits(field, group);
  const std::span<const int32_t> vertices(group.vertices.data(), group.vertex_count);
  const PerPoint* weight_gradients = group.weight_gradients.data();
  PerPoint* by_vertex = group.by_vertex.data();
  const bool softplus = field.layout.softplus, by_corners = field.layout.vertex_rows > 0;
  for (int lane = 0; lane < kGroupSize; lane += kStep) {
    auto less_mean = hn::Zero(d);
    for (const int32_t vertex : vertices) {
      less_mean = hn::NegMulAdd(load(weight_gradients[vertex], lane), load(group.weights[vertex], lane), less_mean);
      store(hn::Zero(d), by_vertex[vertex], lane);
    }
    // A lone simplex has all the weight, whatever the network says. Adam would blow rounding errors up.
    const auto normaliser =
        hn::IfThenElseZero(load(group.hit_counts, lane) > hn::Set(d, 1.0F), load(group.normalisers, lane));
    for (int hit = 0; hit < hits.count; ++hit) {
      auto for_logit = load(hits.shares[hit], lane) * normaliser *
                       dot_corners(hits.lambdas[hit], hits.corners(hit), weight_gradients, lane, less_mean);
      if (softplus) for_logit = for_logit * load(hits.slopes[hit], lane);
      store(for_logit, hits.outputs[hit], lane);
      if (by_corners) add_to_corners(for_logit, hits.lambdas[hit], hits.corners(hit), by_vertex, lane);
    }
    for (size_t slot = 0; slot < vertices.size(); ++slot)
      store(load(by_vertex[vertices[slot]], lane), hits.outputs[hits.count + slot], lane);
  }
  head_backward(field, tile, used_rows(field.layout, group), &group.outputs[first_used_row(field.layout, group)],
                gradient);
}
