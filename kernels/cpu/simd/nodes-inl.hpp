// The kernels of a field that is kept at nodes. Each node has its own list of simplices, so here the lanes are a row's
// columns, and not points. Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

static_assert(kBlockSize == kGroupSize);
HWY_INLINE EightVec load(const Block& block, int lane) { return hn::Load(Eight(), block.at + lane); }
HWY_INLINE void store(EightVec vector, Block& block, int lane) { hn::Store(vector, Eight(), block.at + lane); }

/// The rows of the head that a node uses, for its last hidden layer. A `kWidth` of 0 is any width.
template <int kWidth>
class NodeHead {
 public:
  NodeHead(const FieldView& field, const float* hidden)
      : width_(field.layout.width),
        weights_(field.parameters + field.layout.head_matrix),
        biases_(field.parameters + field.layout.head_biases),
        hidden_(hidden) {}

  [[nodiscard]] HWY_INLINE size_t width() const { return kWidth > 0 ? kWidth : width_; }

  [[nodiscard]] HWY_INLINE float output(size_t row) const {
    const Floats d;
    auto sum = hn::Zero(d);
    for (size_t at = 0; at < width(); at += kLanes)
      sum = hn::MulAdd(hn::Load(d, weights_ + row * width() + at), hn::Load(d, hidden_ + at), sum);
    return biases_[row] + hn::GetLane(hn::SumOfLanes(d, sum));
  }

  HWY_INLINE void backward(size_t row, float for_output, float* HWY_RESTRICT for_hidden,
                           float* HWY_RESTRICT for_weights) const {
    const Floats d;
    const auto factor = hn::Set(d, for_output);
    for (size_t at = 0; at < width(); at += kLanes) {
      const size_t own = row * width() + at;
      hn::Store(hn::MulAdd(factor, hn::Load(d, weights_ + own), hn::Load(d, for_hidden + at)), d, for_hidden + at);
      hn::Store(hn::MulAdd(factor, hn::Load(d, hidden_ + at), hn::Load(d, for_weights + own)), d, for_weights + own);
    }
  }

 private:
  size_t width_;
  const float *weights_, *biases_, *hidden_;
};

/// Turns logits into values that are proportional to the shares, and returns their sum.
inline float activate_hits(bool softplus, float highest, size_t count, float* values, float* slopes) {
  const Eight d;
  size_t hit = 0;
  auto sums = hn::Zero(d);
  for (; !softplus && hit + kStep <= count; hit += kStep) {
    const auto value = exponential(hn::Max(hn::LoadU(d, values + hit) - hn::Set(d, highest), hn::Set(d, kLowestLogit)));
    hn::StoreU(value, d, values + hit);
    sums = sums + value;
  }
  float total = hn::GetLane(hn::SumOfLanes(d, sums));
  for (; hit < count; ++hit) {
    const Activated activated = activate_logit(softplus, values[hit], highest);
    total += values[hit] = activated.value;
    if (softplus) slopes[hit] = activated.slope;
  }
  return total;
}

template <int kWidth>
void blend_nodes_of(const FieldView& field, const NodeGraph& graph, size_t first, Tile& tile, const NodeBlend& blend) {
  const Layout& layout = field.layout;
  const bool by_simplex = layout.simplex_rows > 0, by_corners = layout.vertex_rows > 0;
  const BlockPattern& pattern = graph.patterns.front();
  for (size_t node = first; node < first + tile.count; ++node) {
    const NodeHead<kWidth> head(field, tile.activation(layout.layer_count) + (node - first) * tile.stride);
    const size_t start = graph.hits.starts[node], count = graph.hits.starts[node + 1] - start;
    const Hit* hits = graph.hits.entries.data() + start;
    float* shares = blend.shares + start;
    float highest = std::numeric_limits<float>::lowest();
    for (size_t hit = 0; hit < count; ++hit) {
      const int32_t simplex = hits[hit].simplex;
      float logit = field.geometry.log_prior[simplex];
      if (by_simplex) logit += head.output(simplex);
      for (int k = 0; by_corners && k < 4; ++k)
        logit += hits[hit].lambda[k] * head.output(layout.simplex_rows + field.geometry.corners[simplex].at[k]);
      highest = greater(highest, shares[hit] = logit);
    }
    const float total =
        activate_hits(layout.softplus, highest, count, shares, blend.slopes + (layout.softplus ? start : 0));
    const float normaliser = 1 / greater(total, kSmallestTotal);

    std::fill(blend.rows + pattern.starts[node], blend.rows + pattern.starts[node + 1], Block{});
    float* row = reinterpret_cast<float*>(blend.rows + pattern.starts[node]);
    for (size_t hit = 0; hit < count; ++hit) {
      const Hit own = hits[hit];
      const float share = shares[hit] *= normaliser;
      VBC_UNROLL_BY(4)
      for (int k = 0; k < 4; ++k) row[own.slots[k]] += share * own.lambda[k];
    }
    for (const auto [slot, weight] : graph.constants.row(node)) row[slot] = weight;
  }
}

template <int kWidth>
void blend_nodes_backward_of(const FieldView& field, const NodeGraph& graph, size_t first, Tile& tile,
                             const NodeBlend& blend, Gradient& gradient) {
  const Layout& layout = field.layout;
  const bool by_simplex = layout.simplex_rows > 0, by_corners = layout.vertex_rows > 0, softplus = layout.softplus;
  float* for_weights = gradient.values.data() + layout.head_matrix;
  float* for_biases = gradient.values.data() + layout.head_biases;
  for (size_t node = first; node < first + tile.count; ++node) {
    const float* hidden = tile.activation(layout.layer_count) + (node - first) * tile.stride;
    const NodeHead<kWidth> head(field, hidden);
    const size_t start = graph.hits.starts[node], count = graph.hits.starts[node + 1] - start;
    const Hit* hits = graph.hits.entries.data() + start;
    const float* shares = blend.shares + start;
    const float* row = reinterpret_cast<const float*>(blend.rows + graph.patterns.front().starts[node]);
    const auto for_share = [&](size_t hit) {
      const Hit& own = hits[hit];
      return (own.lambda[0] * row[own.slots[0]] + own.lambda[1] * row[own.slots[1]]) +
             (own.lambda[2] * row[own.slots[2]] + own.lambda[3] * row[own.slots[3]]);
    };
    float mean = 0;
    for (size_t hit = 0; hit < count; ++hit) mean += shares[hit] * for_share(hit);

    alignas(64) float for_hidden[kWidth > 0 ? kWidth : kMaxWidth];
    std::fill_n(for_hidden, head.width(), 0.0F);
    const auto pass_back = [&](size_t head_row, float for_output) HWY_ATTR {
      head.backward(head_row, for_output, for_hidden, for_weights);
      for_biases[head_row] += for_output;
      gradient.rows.pending.insert(head_row);
    };
    // A lone simplex has all the weight, whatever the network says. Adam would blow rounding errors up.
    for (size_t hit = 0; count > 1 && hit < count; ++hit) {
      const float for_logit = shares[hit] * (for_share(hit) - mean) * (softplus ? blend.slopes[start + hit] : 1);
      if (by_simplex) pass_back(hits[hit].simplex, for_logit);
      for (int k = 0; by_corners && k < 4; ++k)
        pass_back(layout.simplex_rows + field.geometry.corners[hits[hit].simplex].at[k],
                  for_logit * hits[hit].lambda[k]);
    }
    float* before_activation = tile.gradient(layout.layer_count) + (node - first) * tile.stride;
    const float leak = layout.leaky_slope;
    VBC_SIMD_LOOP
    for (size_t at = 0; at < head.width(); ++at) before_activation[at] = for_hidden[at] * (hidden[at] > 0 ? 1 : leak);
  }
}

inline void blend_nodes(const FieldView& field, const NodeGraph& graph, size_t first, Tile& tile,
                        const NodeBlend& blend) {
  const int width = field.layout.width;
  (width == 16   ? blend_nodes_of<16>
   : width == 32 ? blend_nodes_of<32>
                 : blend_nodes_of<0>)(field, graph, first, tile, blend);
}

inline void blend_nodes_backward(const FieldView& field, const NodeGraph& graph, size_t first, Tile& tile,
                                 const NodeBlend& blend, Gradient& gradient) {
  const int width = field.layout.width;
  (width == 16   ? blend_nodes_backward_of<16>
   : width == 32 ? blend_nodes_backward_of<32>
                 : blend_nodes_backward_of<0>)(field, graph, first, tile, blend, gradient);
}

/// Calls work(size), with a `count` from 1 to `kMost` as a constant.
template <size_t kMost, class Work>
HWY_INLINE void with_constant(size_t count, const Work& work) {
  if (count == kMost) return work(std::integral_constant<size_t, kMost>());
  if constexpr (kMost > 1) with_constant<kMost - 1>(count, work);
}

/// Calls work(the first of `kMost` or fewer consecutive items, their number as a constant) until all are done.
template <size_t kMost, class Work>
HWY_INLINE void in_runs(size_t first, size_t last, const Work& work) {
  for (size_t runs = (last - first + kMost - 1) / kMost; runs > 0; --runs) {
    const size_t count = runs == 1 ? last - first : (last - first + runs - 1) / runs;
    with_constant<kMost>(count, [&](auto size) HWY_ATTR { work(first, size); });
    first += count;
  }
}

/// The terms up to the last of a node. Those of cage vertices mostly come last, but any may be among these.
template <class Entry>
HWY_INLINE std::span<const Entry> up_to_last_node(std::span<const Entry> terms, int32_t Entry::*source) {
  size_t count = terms.size();
  while (count > 0 && terms[count - 1].*source < 0) --count;
  return terms.first(count);
}

// The next two keep a few blocks' sums in registers while they go through all of a row's sources. So the inner loop is
// long and has no stores, where a loop over each source's few blocks would mostly wait for its own end.

inline void sweep(const SparseRows& mixes, const BlockIndex& from, const Block* input, const BlockPattern& to,
                  Block* output, size_t first, size_t last) {
  uint16_t ranks[kMostBlocks];
  for (size_t row = first; row < last; ++row) {
    const std::span<const Term> terms = mixes.row(row), nodes = up_to_last_node(terms, &Term::column);
    size_t only_nodes = nodes.size();  // terms at the start
    in_runs<8>(to.starts[row], to.starts[row + 1], [&](size_t start, auto size) HWY_ATTR {
      constexpr size_t kCount = decltype(size)::value;
      size_t blocks[kCount];
      VBC_UNROLL_BY(8)
      for (size_t at = 0; at < kCount; ++at) {
        blocks[at] = to.entries[start + at];
        ranks[blocks[at]] = static_cast<uint16_t>(start + at - to.starts[row]);
      }
      VBC_UNROLL_BY(1)
      for (int lane = 0; lane < kBlockSize; lane += kStep) {
        EightVec sums[kCount];
        VBC_UNROLL_BY(8)
        for (size_t at = 0; at < kCount; ++at) sums[at] = hn::Zero(Eight());
        VBC_UNROLL_BY(1)
        for (const auto [source, value] : nodes) {
          if (source < 0) [[unlikely]] {
            only_nodes = 0;
            continue;
          }
          const uint32_t* places = from.row(source);
          VBC_UNROLL_BY(8)
          for (size_t at = 0; at < kCount; ++at)
            sums[at] = hn::MulAdd(hn::Set(Eight(), value), load(input[places[blocks[at]]], lane), sums[at]);
        }
        VBC_UNROLL_BY(8)
        for (size_t at = 0; at < kCount; ++at) store(sums[at], output[start + at], lane);
      }
    });
    for (const auto [source, value] : terms.subspan(only_nodes)) {
      if (source >= 0) continue;
      const auto column = static_cast<uint32_t>(~source);
      output[to.starts[row] + ranks[column / kBlockSize]].at[column % kBlockSize] += value;
    }
  }
}

inline float sample_energy(const EnergySpec& given_spec, const EnergySamples& pool, uint32_t index,
                           const BlockIndex& nodes, const Block* weights, Block* gradient, Block* dense) {
  const Eight d;
  const EnergySpec spec = given_spec;
  const EnergySample sample = pool.samples[index];
  const std::span<const SlopeTerm> all = pool.terms.row(index), terms = up_to_last_node(all, &SlopeTerm::source);
  const std::span<const uint16_t> blocks = pool.pattern.row(index);
  // `dense` holds three blocks for each: the x, y and z of the weights' gradients, and then of the energy's for them.
  const auto for_each_node = [&](bool is_forward, const auto& visit) HWY_ATTR {
    in_runs<4>(0, blocks.size(), [&](size_t start, auto size) HWY_ATTR {
      constexpr size_t kCount = decltype(size)::value;
      size_t own[kCount];
      std::copy_n(&blocks[start], kCount, own);
      for (int lane = 0; lane < kBlockSize; lane += kStep) {
        Positions sums[kCount];
        for (size_t at = 0; at < kCount; ++at) {
          const Block* given = dense + 3 * own[at];
          sums[at] = is_forward ? Positions{hn::Zero(d), hn::Zero(d), hn::Zero(d)}
                                : Positions{load(given[0], lane), load(given[1], lane), load(given[2], lane)};
        }
        for (const SlopeTerm& term : terms) {
          if (term.source < 0) continue;
          const uint32_t* places = nodes.row(term.source);
          const Positions slope{hn::Set(d, term.slope.x), hn::Set(d, term.slope.y), hn::Set(d, term.slope.z)};
          VBC_UNROLL_BY(4)
          for (size_t at = 0; at < kCount; ++at) visit(places[own[at]], lane, slope, sums[at]);
        }
        for (size_t at = 0; at < kCount && is_forward; ++at) {
          store(sums[at].x, dense[3 * own[at]], lane);
          store(sums[at].y, dense[3 * own[at] + 1], lane);
          store(sums[at].z, dense[3 * own[at] + 2], lane);
        }
      }
    });
  };
  for_each_node(true, [&](size_t place, int lane, const Positions& slope, Positions& sum)
                          HWY_ATTR { add_to(sum, load(weights[place], lane), slope); });
  for (const SlopeTerm term : all) {
    if (term.source >= 0) continue;
    Block* sums = dense + size_t{3} * (~term.source / kBlockSize);
    const int column = ~term.source % kBlockSize;
    sums[0].at[column] += term.slope.x;
    sums[1].at[column] += term.slope.y;
    sums[2].at[column] += term.slope.z;
  }

  const float factor = sample_factor(spec, sample, static_cast<uint32_t>(pool.samples.size()));
  Block losses{};
  for (const size_t block : blocks) {
    Block* sums = dense + 3 * block;
    const Block* vertices = &pool.vertices[3 * block];
    VBC_EACH_LANE {
      const Float3 slope{sums[0].at[lane], sums[1].at[lane], sums[2].at[lane]};
      const Float3 offset = Float3{vertices[0].at[lane], vertices[1].at[lane], vertices[2].at[lane]} - sample.centre;
      const VertexLoss loss = slope_loss(spec, factor, dot(offset, offset), dot(slope, slope));
      losses.at[lane] += loss.value;
      sums[0].at[lane] = loss.gain * slope.x;
      sums[1].at[lane] = loss.gain * slope.y;
      sums[2].at[lane] = loss.gain * slope.z;
    }
  }

  for_each_node(false, [&](size_t place, int lane, const Positions& slope, const Positions& gain) HWY_ATTR {
    store(load(gradient[place], lane) + dot_of(slope, gain), gradient[place], lane);
  });
  return std::accumulate(losses.at, losses.at + kBlockSize, 0.0F);
}
