// Adam on the MLP, and on just those grid entries and rows of the head that a batch touched.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

// Moving a cache line between cores can cost as much as a hundred updates. So each part of a batch updates what it
// touched itself, and gradients are merged only where several parts met.

/// Adds `from` to `to` and clears it. `count` is a multiple of kBlock.
template <int kBlock>
HWY_INLINE void merge_range(float* from, float* to, size_t count) {
  const hn::CappedTag<float, kBlock> d;
  for (size_t at = 0; at < count; at += hn::Lanes(d)) {
    hn::StoreU(hn::LoadU(d, to + at) + hn::LoadU(d, from + at), d, to + at);
    hn::StoreU(hn::Zero(d), d, from + at);
  }
}

/// One part's update, from its own gradient.
struct AdamArrays {
  float *parameters, *mean, *variance, *gradient;
  AdamStep step;

  /// `count` is a multiple of kBlock.
  template <int kBlock>
  HWY_INLINE void update(size_t first, size_t count) const {
    const hn::CappedTag<float, kBlock> d;
    for (size_t at = first; at < first + count; at += hn::Lanes(d)) {
      const auto slope = hn::LoadU(d, gradient + at);
      const auto new_mean =
          hn::MulAdd(hn::Set(d, step.beta1), hn::LoadU(d, mean + at), hn::Set(d, 1 - step.beta1) * slope);
      const auto new_variance =
          hn::MulAdd(hn::Set(d, step.beta2), hn::LoadU(d, variance + at), hn::Set(d, 1 - step.beta2) * slope * slope);
      const auto change = hn::Set(d, step.rate) * new_mean / (hn::Sqrt(new_variance) + hn::Set(d, step.epsilon));
      hn::StoreU(hn::Zero(d), d, gradient + at);
      hn::StoreU(new_mean, d, mean + at);
      hn::StoreU(new_variance, d, variance + at);
      hn::StoreU(hn::LoadU(d, parameters + at) - change, d, parameters + at);
    }
  }
};

template <class Visit>
HWY_INLINE void for_each_bit(size_t word, uint64_t bits, const Visit& visit) {
  for (; bits != 0; bits &= bits - 1) visit(64 * word + std::countr_zero(bits));
}

/// Of the parts that touched a word's 64 indices, one takes them all: the same one while the same parts touch them.
inline bool owns_word(std::span<const Gradient> shares, Touched Gradient::*set, size_t word, size_t part) {
  size_t earlier = 0, all = 0;
  for (size_t other = 0; other < shares.size(); ++other) {
    if (other == part) earlier = all;
    all += static_cast<size_t>((shares[other].*set).words[word] != 0);
  }
  return all == 1 || word % all == earlier;
}

/// Updates the touched items of `size` parameters each, from `offset` on, that fall to this part.
template <int kBlock>
void update_touched(std::span<Gradient> shares, size_t part, const AdamArrays arrays, Touched Gradient::*set,
                    size_t offset, size_t size) {
  const std::vector<uint64_t>& own_words = (shares[part].*set).words;
  for (size_t word = 0; word < own_words.size(); ++word) {
    uint64_t touched = own_words[word];
    if (touched == 0 || !owns_word(shares, set, word, part)) continue;
    for (Gradient& share : shares) {
      const uint64_t theirs = &share == &shares[part] ? 0 : (share.*set).words[word];
      float* from = share.values.data() + offset;
      for_each_bit(word, theirs, [&](size_t item) HWY_ATTR {
        merge_range<kBlock>(from + item * size, arrays.gradient + offset + item * size, size);
      });
      touched |= theirs;
    }
    for_each_bit(word, touched, [&](size_t item) HWY_ATTR { arrays.update<kBlock>(offset + item * size, size); });
  }
}

inline void adam(const AdamView& view, const AdamStep& step, int part) {
  const NetworkLayout& layout = view.layout;
  const size_t width = layout.width;
  const AdamArrays arrays{view.parameters, view.mean, view.variance, view.gradients[part].values.data(), step};
  with_features(layout.features, [&](auto features) HWY_ATTR {
    update_touched<features()>(view.gradients, part, arrays, &Gradient::entries, 0, features());
  });
  update_touched<kWidthMultiple>(view.gradients, part, arrays, &Gradient::rows, layout.head_matrix, width);
  update_touched<1>(view.gradients, part, arrays, &Gradient::rows, layout.head_biases, 1);

  const auto update_dense = [&](size_t first, size_t count) HWY_ATTR {
    for (Gradient& share : view.gradients) {
      if (&share != &view.gradients[part])
        merge_range<kWidthMultiple>(&share.values[first], arrays.gradient + first, count);
    }
    arrays.update<kWidthMultiple>(first, count);
  };
  int turn = 0;
  for (int index = 0; index < layout.layer_count; ++index) {
    const Layer& layer = layout.layers[index];
    for (int input = 0; input < layer.inputs; input += kWidthMultiple) {
      if (turn++ % std::ssize(view.gradients) != part) continue;
      update_dense(layer.matrix + input * width, kWidthMultiple * width);
      if (input == 0) update_dense(layer.biases, width);
      view.mlp.pack(layout, view.parameters, index, input, input + kWidthMultiple);
    }
  }
}
