// The shape of the network, and where each part lives in its one array of parameters.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

constexpr int kMaxLevels = 24;
constexpr int kMaxLayers = 8;
constexpr int kMaxWidth = 512;
/// Layer widths are multiples of this: the widest SIMD vector, and a tensor-core fragment.
constexpr int kWidthMultiple = 16;

/// A grid of B-splines has this many features.
constexpr int kSplineFeatures = 4;

struct GridLevel {
  int32_t resolution;    // cells along an axis
  uint32_t first_entry;  // within the whole grid
  uint32_t hash_mask;    // 0 where every corner has an entry of its own
};

struct Layer {
  int32_t inputs;
  uint32_t matrix;  // offset of [inputs][width]
  uint32_t biases;  // offset of [width]
};

/// Without levels there is no encoding, and the inputs go straight into the first layer.
struct NetworkLayout {
  int32_t dimension;  // of an input
  int32_t taps;       // the grid's corners that count along an axis: 2 for smoothstep, 3 for quadratic B-splines

  int32_t level_count;
  int32_t features;  // for each entry of the grid, which is [entry_count][features] at offset 0
  uint32_t entry_count;
  GridLevel levels[kMaxLevels];

  int32_t layer_count;
  int32_t width;
  float leaky_slope;
  Layer layers[kMaxLayers];  // the first one's inputs are the encoding, padded with zeros

  // The head's rows are outputs, so the few that a point needs are read as whole cache lines.
  int32_t outputs;
  uint32_t head_matrix;  // offset of [outputs][width]
  uint32_t head_biases;  // offset of [outputs]

  uint32_t parameter_count;

  [[nodiscard]] VBC_SHARED int corners() const { return taps * taps * (dimension == 3 ? taps : 1); }
};

/// The network of the paper's formula, and what its outputs are.
struct Layout : NetworkLayout {
  int32_t simplex_rows;  // one a simplex, or none
  int32_t vertex_rows;   // one a cage vertex, or none; they follow the simplices' rows
  bool softplus;         // else exp
};

}  // namespace vbc::kernels
