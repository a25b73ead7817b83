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

inline void sweep(const SparseRows& mixes, const BlockPattern& from, const Block* input, const BlockPattern& to,
                  Block* output, size_t first, size_t last, Block* dense) {
  const uint32_t* starts = from.starts.data();
  const uint16_t* blocks = from.entries.data();
  for (size_t row = first; row < last; ++row) {
    // In the backward pass the inputs have blocks that this row lacks. Those sums are never read.
    for (const uint16_t block : to.row(row)) dense[block] = {};
    for (const auto [source, value] : mixes.row(row)) {
      if (source < 0) {
        reinterpret_cast<float*>(dense)[~source] += value;
        continue;
      }
      const auto share = hn::Set(Eight(), value);
      for (uint32_t at = starts[source], stop = starts[source + 1]; at < stop; ++at) {
        Block& sum = dense[blocks[at]];
        for (int lane = 0; lane < kBlockSize; lane += kStep)
          store(hn::MulAdd(share, load(input[at], lane), load(sum, lane)), sum, lane);
      }
    }
    Block* next = output + to.starts[row];
    for (const uint16_t block : to.row(row)) *next++ = dense[block];
  }
}

inline float sample_energy(const EnergySpec& given_spec, const EnergySamples& pool, uint32_t index,
                           const BlockPattern& pattern, const Block* weights, Block* gradient, Block* dense) {
  const Eight d;
  const EnergySpec spec = given_spec;
  const EnergySample sample = pool.samples[index];
  const std::span terms = pool.terms.row(index);
  const uint32_t* starts = pattern.starts.data();
  const uint16_t* blocks = pattern.entries.data();
  // `dense` holds three blocks for each: the x, y and z of the weights' gradients, and then of the energy's for them.
  for (const size_t block : pool.pattern.row(index)) std::fill_n(dense + 3 * block, 3, Block{});
  for (const SlopeTerm term : terms) {
    if (term.source < 0) {
      Block* sums = dense + size_t{3} * (~term.source / kBlockSize);
      const int column = ~term.source % kBlockSize;
      sums[0].at[column] += term.slope.x;
      sums[1].at[column] += term.slope.y;
      sums[2].at[column] += term.slope.z;
      continue;
    }
    const EightVec slope[3]{hn::Set(d, term.slope.x), hn::Set(d, term.slope.y), hn::Set(d, term.slope.z)};
    for (uint32_t at = starts[term.source], stop = starts[term.source + 1]; at < stop; ++at) {
      Block* sums = dense + size_t{3} * blocks[at];
      for (int lane = 0; lane < kBlockSize; lane += kStep) {
        const auto weight = load(weights[at], lane);
        VBC_UNROLL_BY(3)
        for (int axis = 0; axis < 3; ++axis)
          store(hn::MulAdd(slope[axis], weight, load(sums[axis], lane)), sums[axis], lane);
      }
    }
  }

  const float factor = sample_factor(spec, sample, static_cast<uint32_t>(pool.samples.size()));
  Block losses{};
  for (const size_t block : pool.pattern.row(index)) {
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

  for (const SlopeTerm term : terms) {
    if (term.source < 0) continue;
    const EightVec slope[3]{hn::Set(d, term.slope.x), hn::Set(d, term.slope.y), hn::Set(d, term.slope.z)};
    for (uint32_t at = starts[term.source], stop = starts[term.source + 1]; at < stop; ++at) {
      const Block* gains = dense + size_t{3} * blocks[at];
      for (int lane = 0; lane < kBlockSize; lane += kStep) {
        auto sum = load(gradient[at], lane);
        VBC_UNROLL_BY(3)
        for (int axis = 0; axis < 3; ++axis) sum = hn::MulAdd(slope[axis], load(gains[axis], lane), sum);
        store(sum, gradient[at], lane);
      }
    }
  }
  return std::accumulate(losses.at, losses.at + kBlockSize, 0.0F);
}
