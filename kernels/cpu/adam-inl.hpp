// Adam on the MLP, and on just those grid entries and rows of the head that a batch touched.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// Updates parameters [first, first + count), where count is a multiple of kBlock.
template <int kBlock>
HWY_INLINE void adam_range(const AdamView& view, const AdamStep& step, size_t first, size_t count) {
  const hn::CappedTag<float, kBlock> d;
  for (size_t at = first; at < first + count; at += hn::Lanes(d)) {
    auto gradient = hn::Zero(d);
    for (Gradient& share : view.gradients) {
      gradient = gradient + hn::LoadU(d, &share.values[at]);
      hn::StoreU(hn::Zero(d), d, &share.values[at]);
    }
    const auto mean =
        hn::MulAdd(hn::Set(d, step.beta1), hn::LoadU(d, view.mean + at), hn::Set(d, 1 - step.beta1) * gradient);
    const auto variance = hn::MulAdd(hn::Set(d, step.beta2), hn::LoadU(d, view.variance + at),
                                     hn::Set(d, 1 - step.beta2) * gradient * gradient);
    const auto change = hn::Set(d, step.rate) * mean / (hn::Sqrt(variance) + hn::Set(d, step.epsilon));
    hn::StoreU(mean, d, view.mean + at);
    hn::StoreU(variance, d, view.variance + at);
    hn::StoreU(hn::LoadU(d, view.parameters + at) - change, d, view.parameters + at);
  }
}

/// Visits the indices that any thread touched. Parts take turns in short runs, since touches cluster.
template <class Visit>
void drain_touched(const AdamView& view, IndexSet Gradient::*set, size_t part, size_t part_count, const Visit& visit) {
  constexpr size_t kRun = 32;
  const size_t words = (view.gradients[0].*set).word_count();
  for (size_t run = part * kRun; run < words; run += part_count * kRun) {
    for (size_t word = run; word < lesser(run + kRun, words); ++word) {
      uint64_t bytes = 0;
      for (Gradient& share : view.gradients) bytes |= (share.*set).take_word(word);
      for (; bytes != 0; bytes &= bytes - 1) visit(8 * word + __builtin_ctzll(bytes) / 8);
    }
  }
}

inline void adam(const AdamView& view, const AdamStep& step, int part, int part_count) {
  const Layout& layout = view.layout;
  const size_t width = layout.width;
  with_features(layout.features, [&](auto features) HWY_ATTR {
    constexpr int kFeatures = features();
    drain_touched(view, &Gradient::entries, part, part_count,
                  [&](size_t entry) HWY_ATTR { adam_range<kFeatures>(view, step, entry * kFeatures, kFeatures); });
  });
  int turn = 0;
  for (int index = 0; index < layout.layer_count; ++index) {
    const Layer& layer = layout.layers[index];
    for (int input = 0; input < layer.inputs; input += kWidthMultiple) {
      if (turn++ % part_count != part) continue;
      adam_range<kWidthMultiple>(view, step, layer.weights + input * width, kWidthMultiple * width);
      if (input == 0) adam_range<kWidthMultiple>(view, step, layer.biases, width);
      view.mlp.pack(layout, view.parameters, index, input, input + kWidthMultiple);
    }
  }
  drain_touched(view, &Gradient::rows, part, part_count, [&](size_t row) HWY_ATTR {
    adam_range<kWidthMultiple>(view, step, layout.head_weights + row * width, width);
    adam_range<1>(view, step, layout.head_biases + row, 1);
  });
}
