// The MLP: a tile goes through all layers in cache, with bias, LeakyReLU and its derivative fused into the products.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// What happens around a product.
enum class Fusion {
  activate,    // C = LeakyReLU(A·B + bias), where `extra` is the bias
  derivative,  // C = A·B ⊙ LeakyReLU′, where `extra` is the activation, laid out like C
  accumulate,  // C += Aᵀ·B
};

struct Product {
  const float* a;
  const float* b;
  float* c;
  const float* extra;
  size_t stride;    // of A, and of B when accumulating; otherwise B is in panels
  size_t c_stride;  // of C
  int rows, columns, depth;
  float slope;
};

/// A block of C that stays in registers.
template <Fusion kFusion, int kRows, int kVectors>
HWY_INLINE void multiply_block(const Product& product, size_t row, size_t column) {
  const Floats d;
  const size_t stride = product.stride, c_stride = product.c_stride;
  const size_t a_row = kFusion == Fusion::accumulate ? 1 : stride, a_depth = kFusion == Fusion::accumulate ? stride : 1;
  const float* a = product.a + row * a_row;
  constexpr bool kPacked = kFusion != Fusion::accumulate;
  const size_t b_panel = kPacked ? static_cast<size_t>(product.depth) * kWidthMultiple : kWidthMultiple,
               b_depth = kPacked ? kWidthMultiple : stride;
  const float* b = product.b + column / kWidthMultiple * b_panel + column % kWidthMultiple;
  float* c = product.c + row * c_stride + column;

  hn::Vec<Floats> sums[kRows][kVectors];
  VBC_UNROLL_BY(8)
  for (size_t r = 0; r < kRows; ++r) {
    VBC_UNROLL_BY(4)
    for (size_t v = 0; v < kVectors; ++v) {
      sums[r][v] = kFusion == Fusion::activate ? hn::Load(d, product.extra + column + v * kLanes) : hn::Zero(d);
    }
  }
  if constexpr (kFusion != Fusion::activate) {  // what the end of the block reads is usually not in cache
    const float* later = kFusion == Fusion::accumulate ? c : product.extra + row * c_stride + column;
    for (size_t r = 0; r < kRows; ++r) prefetch(later + r * c_stride);
  }
  VBC_UNROLL_BY(4)
  for (int remaining = product.depth; remaining > 0; --remaining, a += a_depth, b += b_depth) {
    hn::Vec<Floats> right[kVectors];
    VBC_UNROLL_BY(4)
    for (size_t v = 0; v < kVectors; ++v)
      right[v] = hn::Load(d, b + v / kLineVectors * b_panel + v % kLineVectors * kLanes);
    VBC_UNROLL_BY(8)
    for (size_t r = 0; r < kRows; ++r) {
      const auto left = hn::Set(d, a[r * a_row]);
      VBC_UNROLL_BY(4)
      for (size_t v = 0; v < kVectors; ++v) sums[r][v] = hn::MulAdd(left, right[v], sums[r][v]);
    }
  }
  const auto slope = hn::Set(d, product.slope);
  const float* extra = product.extra;
  VBC_UNROLL_BY(8)
  for (size_t r = 0; r < kRows; ++r) {
    VBC_UNROLL_BY(4)
    for (size_t v = 0; v < kVectors; ++v) {
      const size_t at = r * c_stride + v * kLanes;
      auto value = sums[r][v];
      if constexpr (kFusion == Fusion::activate) {
        value = hn::Max(value, value * slope);
      } else if constexpr (kFusion == Fusion::derivative) {
        value = hn::IfThenElse(hn::Load(d, extra + row * c_stride + column + at) > hn::Zero(d), value, value * slope);
      } else {
        value = value + hn::Load(d, c + at);
      }
      hn::Store(value, d, c + at);
    }
  }
}

template <Fusion kFusion, int kVectors>
HWY_NOINLINE void multiply_panel(const Product product, int column) {  // a copy, which stores to C cannot change
  int row = 0;
  for (; row + 6 <= product.rows; row += 6) multiply_block<kFusion, 6, kVectors>(product, row, column);
  if (product.rows - row == 4) multiply_block<kFusion, 4, kVectors>(product, row, column);
  if (product.rows - row == 2) multiply_block<kFusion, 2, kVectors>(product, row, column);
}

/// Needs an even number of rows, and columns in multiples of kWidthMultiple.
template <Fusion kFusion>
void multiply(const Product& product) {
  VBC_ASSERT(product.rows % 2 == 0 && product.columns % kWidthMultiple == 0);
  int column = 0;
  if constexpr (kRegisters >= 32) {
    for (; column + 4 * kLanes <= product.columns; column += 4 * kLanes) multiply_panel<kFusion, 4>(product, column);
  }
  for (; column + 2 * kLanes <= product.columns; column += 2 * kLanes) multiply_panel<kFusion, 2>(product, column);
  if constexpr (2 * kLanes > kWidthMultiple) {
    if (column < product.columns) multiply_panel<kFusion, 1>(product, column);
  }
}

inline void mlp(const NetworkView& network, Tile& tile) {
  const NetworkLayout& layout = network.layout;
  for (int layer = 0; layer < layout.layer_count; ++layer) {
    multiply<Fusion::activate>({tile.activation(layer), network.mlp.forward[layer].data(), tile.activation(layer + 1),
                                network.parameters + layout.layers[layer].biases, tile.stride, tile.stride,
                                round_up(tile.count, 2), layout.width, layout.layers[layer].inputs,
                                layout.leaky_slope});
  }
}

/// Expects the gradient from before the last layer's activation, as blend_backward leaves it.
inline void mlp_backward(const NetworkView& network, Tile& tile, Gradient& gradient) {
  const Floats d;
  const NetworkLayout& layout = network.layout;
  for (int index = layout.layer_count - 1; index >= 0; --index) {
    const Layer& layer = layout.layers[index];
    const float* above = tile.gradient(index + 1);
    float* biases = &gradient.values[layer.biases];
    for (int column = 0; column < layout.width; column += kWidthMultiple) {
      hn::Vec<Floats> sums[kLineVectors];
      for (int v = 0; v < kLineVectors; ++v) sums[v] = hn::Load(d, biases + column + v * kLanes);
      for (int point = 0; point < tile.count; ++point) {
        const float* row = above + point * tile.stride + column;
        for (int v = 0; v < kLineVectors; ++v) sums[v] = sums[v] + hn::Load(d, row + v * kLanes);
      }
      for (int v = 0; v < kLineVectors; ++v) hn::Store(sums[v], d, biases + column + v * kLanes);
    }
    multiply<Fusion::accumulate>({tile.activation(index), above, &gradient.values[layer.matrix], nullptr, tile.stride,
                                  static_cast<size_t>(layout.width), layer.inputs, layout.width, tile.count, 0});
    // The encoding has no activation, which a slope of one expresses.
    multiply<Fusion::derivative>({above, network.mlp.backward[index].data(), tile.gradient(index),
                                  tile.activation(index), tile.stride, tile.stride, round_up(tile.count, 2),
                                  layer.inputs, layout.width, index == 0 ? 1 : layout.leaky_slope});
  }
}
