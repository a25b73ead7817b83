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

template <int kDimension, bool kHashed>
void find_corners(GridLevel level, const Tile& tile, uint32_t* HWY_RESTRICT entries, float* HWY_RESTRICT weights) {
  // Tells the compiler which way grid_corner branches, so that the loop vectorises.
  level.hash_mask = kHashed ? level.hash_mask | 1 : 0;
  VBC_SIMD_LOOP
  for (int point = 0; point < kTileSize; ++point) {
    const GridAxis x = grid_axis(tile.x[point], level.resolution), y = grid_axis(tile.y[point], level.resolution);
    const GridAxis z = kDimension == 3 ? grid_axis(tile.z[point], level.resolution) : GridAxis{0, 0};
    VBC_UNROLL_BY(8)
    for (int corner = 0; corner < 1 << kDimension; ++corner) {
      const GridCorner found = grid_corner(level, x, y, z, corner);
      entries[corner * kTileSize + point] = found.entry;
      weights[corner * kTileSize + point] = found.weight;
    }
  }
}

template <int kDimension, int kFeatures>
void encode_levels(const FieldView& field, Tile& tile) {
  const hn::CappedTag<float, kFeatures> d;
  const Layout& layout = field.layout;
  const float* grid = field.parameters;
  const size_t stride = tile.stride, count = tile.count;
  for (size_t level = 0; level < static_cast<size_t>(layout.level_count); ++level) {
    uint32_t* entries = &tile.grid_entries[level * 8 * kTileSize];
    float* weights = &tile.grid_weights[level * 8 * kTileSize];
    if (layout.levels[level].hash_mask != 0) {
      find_corners<kDimension, true>(layout.levels[level], tile, entries, weights);
    } else {
      find_corners<kDimension, false>(layout.levels[level], tile, entries, weights);
    }
    float* output = tile.activation(0) + level * kFeatures;
    for (size_t point = 0; point < count; ++point) {
      for (size_t feature = 0; feature < kFeatures; feature += hn::Lanes(d)) {
        auto sum = hn::Zero(d);
        for (size_t corner = 0; corner < 1 << kDimension; ++corner) {
          const size_t at = corner * kTileSize + point;
          sum =
              hn::MulAdd(hn::Set(d, weights[at]), hn::LoadU(d, grid + size_t{entries[at]} * kFeatures + feature), sum);
        }
        hn::StoreU(sum, d, output + point * stride + feature);
      }
    }
  }
}

template <int kDimension, int kFeatures>
void scatter_levels(const Layout& layout, Tile& tile, Gradient& gradient) {
  const hn::CappedTag<float, kFeatures> d;
  float* grid = gradient.values.data();
  const size_t stride = tile.stride, count = tile.count;
  for (size_t level = 0; level < static_cast<size_t>(layout.level_count); ++level) {
    const uint32_t* entries = &tile.grid_entries[level * 8 * kTileSize];
    const float* weights = &tile.grid_weights[level * 8 * kTileSize];
    const float* input = tile.gradient(0) + level * kFeatures;
    for (size_t point = 0; point < count; ++point) {
      for (size_t feature = 0; feature < kFeatures; feature += hn::Lanes(d)) {
        const auto value = hn::LoadU(d, input + point * stride + feature);
        for (size_t corner = 0; corner < 1 << kDimension; ++corner) {
          const size_t at = corner * kTileSize + point;
          float* entry = grid + size_t{entries[at]} * kFeatures + feature;
          hn::StoreU(hn::MulAdd(hn::Set(d, weights[at]), value, hn::LoadU(d, entry)), d, entry);
        }
      }
    }
    for (size_t corner = 0; corner < 1 << kDimension; ++corner) {
      for (size_t point = 0; point < count; ++point)
        gradient.entries.pending.insert(entries[corner * kTileSize + point]);
    }
  }
}

inline void encode(const FieldView& field, Tile& tile) {
  with_features(field.layout.features, [&](auto features) HWY_ATTR {
    field.layout.dimension == 2 ? encode_levels<2, features()>(field, tile) : encode_levels<3, features()>(field, tile);
  });
}

inline void encode_backward(const FieldView& field, Tile& tile, Gradient& gradient) {
  with_features(field.layout.features, [&](auto features) HWY_ATTR {
    field.layout.dimension == 2 ? scatter_levels<2, features()>(field.layout, tile, gradient)
                                : scatter_levels<3, features()>(field.layout, tile, gradient);
  });
}
