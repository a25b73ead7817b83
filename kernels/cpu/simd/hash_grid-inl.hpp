// The hash encoding. Corners are found with a point in each lane, then gathered with a feature in each lane.
// Included once for each instruction set by kernel_set.cpp, inside that set's namespace.

/// Calls `work` with the number of features as a compile-time constant.
template <class Work>
void with_features(int features, const Work& work) {
  switch (features) {
    case 1:
      return work(std::integral_constant<int, 1>());
    case 2:
      return work(std::integral_constant<int, 2>());
    case 4:
      return work(std::integral_constant<int, 4>());
    default:
      return work(std::integral_constant<int, 8>());
  }
}

/// Calls `work` with the dimension, the taps and the features as compile-time constants.
template <class Work>
void with_grid(const NetworkLayout& layout, const Work& work) {
  VBC_ASSERT((layout.dimension == 2 || layout.dimension == 3) &&
             (layout.taps == 2 || layout.features == kSplineFeatures));
  const auto with_dimension = [&](auto taps, auto features) HWY_ATTR {
    layout.dimension == 2 ? work(std::integral_constant<int, 2>(), taps, features)
                          : work(std::integral_constant<int, 3>(), taps, features);
  };
  if (layout.taps == 3)
    return with_dimension(std::integral_constant<int, 3>(), std::integral_constant<int, kSplineFeatures>());
  with_features(layout.features,
                [&](auto features) HWY_ATTR { with_dimension(std::integral_constant<int, 2>(), features); });
}

template <int kDimension, int kTaps>
constexpr size_t kCorners = size_t{kTaps} * kTaps*(kDimension == 3 ? kTaps : 1);

template <int kDimension, int kTaps, bool kHashed>
void find_corners(GridLevel level, const Tile& tile, uint32_t* HWY_RESTRICT entries, float* HWY_RESTRICT weights) {
  // Tells the compiler which way grid_corner branches, so that the loop vectorises.
  level.hash_mask = kHashed ? level.hash_mask | 1 : 0;
  VBC_SIMD_LOOP
  for (int point = 0; point < kTileSize; ++point) {
    const GridAxis x = grid_axis<kTaps>(tile.x[point], level.resolution),
                   y = grid_axis<kTaps>(tile.y[point], level.resolution);
    const GridAxis z = kDimension == 3 ? grid_axis<kTaps>(tile.z[point], level.resolution) : GridAxis{0, 1, 0, 0};
    VBC_UNROLL_BY(27)
    for (size_t corner = 0; corner < kCorners<kDimension, kTaps>; ++corner) {
      const GridCorner found = grid_corner<kTaps>(level, x, y, z, corner);
      entries[corner * kTileSize + point] = found.entry;
      weights[corner * kTileSize + point] = found.weight;
    }
  }
}

template <int kDimension, int kTaps, int kFeatures>
void encode_levels(const NetworkView& network, Tile& tile) {
  const hn::CappedTag<float, kFeatures> d;
  const NetworkLayout& layout = network.layout;
  const float* grid = network.parameters;
  const size_t stride = tile.stride, count = tile.count;
  for (size_t level = 0; level < static_cast<size_t>(layout.level_count); ++level) {
    uint32_t* entries = &tile.grid_entries[level * kCorners<kDimension, kTaps> * kTileSize];
    float* weights = &tile.grid_weights[level * kCorners<kDimension, kTaps> * kTileSize];
    if (layout.levels[level].hash_mask != 0) {
      find_corners<kDimension, kTaps, true>(layout.levels[level], tile, entries, weights);
    } else {
      find_corners<kDimension, kTaps, false>(layout.levels[level], tile, entries, weights);
    }
    float* output = tile.activation(0) + level * kFeatures;
    for (size_t point = 0; point < count; ++point) {
      for (size_t feature = 0; feature < kFeatures; feature += hn::Lanes(d)) {
        auto sum = hn::Zero(d);
        for (size_t corner = 0; corner < kCorners<kDimension, kTaps>; ++corner) {
          const size_t at = corner * kTileSize + point;
          sum =
              hn::MulAdd(hn::Set(d, weights[at]), hn::LoadU(d, grid + size_t{entries[at]} * kFeatures + feature), sum);
        }
        hn::StoreU(sum, d, output + point * stride + feature);
      }
    }
  }
}

template <int kDimension, int kTaps, int kFeatures>
void scatter_levels(const NetworkLayout& layout, Tile& tile, Gradient& gradient) {
  const hn::CappedTag<float, kFeatures> d;
  float* grid = gradient.values.data();
  const size_t stride = tile.stride, count = tile.count;
  for (size_t level = 0; level < static_cast<size_t>(layout.level_count); ++level) {
    const uint32_t* entries = &tile.grid_entries[level * kCorners<kDimension, kTaps> * kTileSize];
    const float* weights = &tile.grid_weights[level * kCorners<kDimension, kTaps> * kTileSize];
    const float* input = tile.gradient(0) + level * kFeatures;
    for (size_t point = 0; point < count; ++point) {
      for (size_t feature = 0; feature < kFeatures; feature += hn::Lanes(d)) {
        const auto value = hn::LoadU(d, input + point * stride + feature);
        for (size_t corner = 0; corner < kCorners<kDimension, kTaps>; ++corner) {
          const size_t at = corner * kTileSize + point;
          float* entry = grid + size_t{entries[at]} * kFeatures + feature;
          hn::StoreU(hn::MulAdd(hn::Set(d, weights[at]), value, hn::LoadU(d, entry)), d, entry);
        }
      }
    }
    for (size_t corner = 0; corner < kCorners<kDimension, kTaps>; ++corner) {
      for (size_t point = 0; point < count; ++point)
        gradient.entries.pending.insert(entries[corner * kTileSize + point]);
    }
  }
}

inline void encode(const NetworkView& network, Tile& tile) {
  with_grid(network.layout, [&](auto dimension, auto taps, auto features)
                                HWY_ATTR { encode_levels<dimension(), taps(), features()>(network, tile); });
}

inline void encode_backward(const NetworkView& network, Tile& tile, Gradient& gradient) {
  with_grid(network.layout, [&](auto dimension, auto taps, auto features) HWY_ATTR {
    scatter_levels<dimension(), taps(), features()>(network.layout, tile, gradient);
  });
}
