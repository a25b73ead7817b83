// The sparse last layer: only the rows that a group needs, for all its points at once.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

inline void head(const NetworkView& network, Tile& tile, const HeadRows& group, PerPoint* outputs) {
  VBC_ASSERT(group.point_count <= kGroupSize && group.first_point + group.point_count <= tile.count);
  const Eight d;
  const size_t width = network.layout.width;
  PerPoint* hidden = tile.hidden.data();
  for (int lane = 0; lane < group.point_count; ++lane) {
    const float* activations = tile.activation(network.layout.layer_count) + (group.first_point + lane) * tile.stride;
    VBC_UNROLL_BY(16)
    for (size_t column = 0; column < width; ++column) hidden[column].at[lane] = activations[column];
  }

  constexpr int kTogether = 8;
  const float* weights = network.parameters + network.layout.head_matrix;
  const float* biases = network.parameters + network.layout.head_biases;
  const int32_t* rows = group.rows;
  const int last = group.count - 1;  // which the spare rows of a run repeat
  for (int first = 0; first <= last; first += kTogether) {
    for (int lane = 0; lane < kGroupSize; lane += kStep) {
      const float* row_weights[kTogether];
      EightVec sums[kTogether];
      VBC_UNROLL_BY(8)
      for (int r = 0; r < kTogether; ++r) {
        const size_t row = rows[lesser(first + r, last)];
        VBC_ASSERT(row < static_cast<size_t>(network.layout.outputs));
        row_weights[r] = weights + row * width;
        sums[r] = hn::Set(d, biases[row]);
      }
      for (const PerPoint* inputs = hidden; inputs < hidden + width; inputs += kWidthMultiple) {
        VBC_UNROLL_BY(16)
        for (int column = 0; column < kWidthMultiple; ++column) {
          const auto input = load(inputs[column], lane);
          VBC_UNROLL_BY(8)
          for (int r = 0; r < kTogether; ++r) sums[r] = hn::MulAdd(hn::Set(d, row_weights[r][column]), input, sums[r]);
        }
        VBC_UNROLL_BY(8)
        for (const float*& next : row_weights) next += kWidthMultiple;
      }
      VBC_UNROLL_BY(8)
      for (int r = 0; r < kTogether; ++r) store(sums[r], outputs[lesser(first + r, last)], lane);
    }
  }
}

struct HeadBackward {
  const float* weights;
  float* weight_gradients;
  const float* hidden;  // of the group's first point, as is the next
  float* hidden_gradient;
  const int32_t* rows;
  const PerPoint* outputs;
  size_t width, stride;
  int count;
  float slope;
};

/// Some points and columns, which stay in registers while the rows go by. Here the lanes are columns.
template <int kPoints, int kVectors>
HWY_NOINLINE void head_backward_block(const HeadBackward pass, int first_point, size_t column) {
  const Floats d;
  const size_t corner = first_point * pass.stride + column;
  hn::Vec<Floats> block[kPoints][kVectors];
  const auto for_each_vector = [&](const auto& visit) HWY_ATTR {
    VBC_UNROLL_BY(8)
    for (size_t p = 0; p < kPoints; ++p) {
      VBC_UNROLL_BY(2)
      for (size_t v = 0; v < kVectors; ++v) visit(block[p][v], p, v, corner + p * pass.stride + v * kLanes);
    }
  };

  for_each_vector([&](auto& sum, size_t, size_t, size_t) HWY_ATTR { sum = hn::Zero(d); });
  for (int index = 0; index < pass.count; ++index) {
    const size_t row = pass.rows[index] * pass.width + column;
    prefetch_for_writing(pass.weight_gradients + row);
    const float* outputs = pass.outputs[index].at + first_point;
    for_each_vector([&](auto& sum, size_t p, size_t v, size_t) HWY_ATTR {
      sum = hn::MulAdd(hn::Set(d, outputs[p]), hn::Load(d, pass.weights + row + v * kLanes), sum);
    });
  }
  for_each_vector([&](auto& held, size_t, size_t, size_t at) HWY_ATTR {
    const auto hidden = hn::Load(d, pass.hidden + at);
    hn::Store(hn::IfThenElse(hidden > hn::Zero(d), held, held * hn::Set(d, pass.slope)), d, pass.hidden_gradient + at);
    held = hidden;
  });

  for (int index = 0; index < pass.count; ++index) {
    float* target = pass.weight_gradients + pass.rows[index] * pass.width + column;
    const float* outputs = pass.outputs[index].at + first_point;
    hn::Vec<Floats> sums[kVectors];
    VBC_UNROLL_BY(2)
    for (size_t v = 0; v < kVectors; ++v) sums[v] = hn::Load(d, target + v * kLanes);
    for_each_vector([&](auto& hidden, size_t p, size_t v, size_t)
                        HWY_ATTR { sums[v] = hn::MulAdd(hn::Set(d, outputs[p]), hidden, sums[v]); });
    VBC_UNROLL_BY(2)
    for (size_t v = 0; v < kVectors; ++v) hn::Store(sums[v], d, target + v * kLanes);
  }
}

template <int kPoints>
void head_backward_points(const HeadBackward& pass, int first_point) {
  constexpr size_t kBlock = size_t{2} * kLanes;
  size_t column = 0;
  for (; column + kBlock <= pass.width; column += kBlock) head_backward_block<kPoints, 2>(pass, first_point, column);
  if constexpr (kBlock > kWidthMultiple) {
    if (column < pass.width) head_backward_block<kPoints, 1>(pass, first_point, column);
  }
}

/// Leaves the gradient from before the last layer's activation in the tile.
inline void head_backward(const NetworkView& network, Tile& tile, const HeadRows& group, const PerPoint* gradients,
                          Gradient& gradient) {
  const NetworkLayout& layout = network.layout;
  const HeadBackward pass{network.parameters + layout.head_matrix,
                          gradient.values.data() + layout.head_matrix,
                          tile.activation(layout.layer_count) + group.first_point * tile.stride,
                          tile.gradient(layout.layer_count) + group.first_point * tile.stride,
                          group.rows,
                          gradients,
                          static_cast<size_t>(layout.width),
                          tile.stride,
                          group.count,
                          layout.leaky_slope};
  // A short group is the tile's last, so the rows that this writes beyond it are spare.
  if (group.point_count <= 6) {
    head_backward_points<6>(pass, 0);
  } else {
    head_backward_points<4>(pass, 0);
    head_backward_points<4>(pass, 4);
  }
  float* biases = gradient.values.data() + layout.head_biases;
  for (int index = 0; index < pass.count; ++index) {
    auto sum = load(pass.outputs[index], 0);
    for (int lane = kStep; lane < kGroupSize; lane += kStep) sum = sum + load(pass.outputs[index], lane);
    biases[pass.rows[index]] += hn::GetLane(hn::SumOfLanes(Eight(), sum));
    gradient.rows.pending.insert(pass.rows[index]);
  }
}
