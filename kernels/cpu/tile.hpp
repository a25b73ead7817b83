// A thread's working memory. A tile of points goes through the whole step while it is in that thread's cache.
#pragma once

#include <array>
#include <cstring>
#include <span>

#include "common/differences.hpp"
#include "common/lanes.hpp"
#include "common/layout.hpp"
#include "host/containers.hpp"

namespace vbc::kernels::cpu {

/// A multiple of every group's size, of the widest vector, and of the matrix kernel's rows.
constexpr int kTileSize = 96;

inline int samples_per_tile(const EnergySpec& spec) { return kTileSize / (2 * spec.pairs); }

/// Rows are a cache line longer than they need to be: at a power of two a column would fall into few cache sets.
inline int row_stride(const NetworkLayout& layout) {
  return greater(layout.width, layout.layers[0].inputs) + kWidthMultiple;
}

/// The grid entries or rows of the head that a gradient touches.
struct Touched {
  explicit Touched(size_t size) : pending(size), words((size + 63) / 64) {}

  IndexSet pending;
  std::vector<uint64_t> words;  // as of the last publish(), for all threads to read
};

/// The gradient of one part of a batch, laid out as the parameters are.
struct Gradient {
  explicit Gradient(const NetworkLayout& layout)
      : values(layout.parameter_count), entries(layout.entry_count), rows(layout.outputs) {}

  /// Every part does this before any starts Adam.
  void publish() {
    for (Touched* set : {&entries, &rows}) set->pending.drain_bits(set->words.data());
  }

  Aligned<float> values;
  Touched entries, rows;
};

/// The MLP's matrices, and their transposes for the backward pass, in panels of kWidthMultiple columns:
/// [panel][row][column in the panel]. A product then reads them in one straight run, which the prefetcher follows.
struct PackedMlp {
  explicit PackedMlp(const NetworkLayout& layout) {
    for (int layer = 0; layer < layout.layer_count; ++layer) {
      forward[layer].resize(static_cast<size_t>(layout.layers[layer].inputs) * layout.width);
      backward[layer].resize(forward[layer].size());
    }
  }

  /// Copies the weights of inputs [first, last) of a layer.
  void pack(const NetworkLayout& layout, const float* parameters, int layer, int first, int last) {
    constexpr size_t kPanel = kWidthMultiple;
    const size_t inputs = layout.layers[layer].inputs, width = layout.width;
    for (size_t input = first; input < static_cast<size_t>(last); ++input) {
      const float* row = parameters + layout.layers[layer].matrix + input * width;
      for (size_t output = 0; output < width; output += kPanel)
        std::memcpy(&forward[layer][output * inputs + input * kPanel], row + output, kPanel * sizeof(float));
      float* column = &backward[layer][input / kPanel * kPanel * width + input % kPanel];
      for (size_t output = 0; output < width; ++output) column[output * kPanel] = row[output];
    }
  }

  std::array<Aligned<float>, kMaxLayers> forward, backward;
};

/// The rows of the head that a group of a tile's points needs.
struct HeadRows {
  int first_point, point_count;
  const int32_t* rows;
  int count;
};

struct Tile {
  explicit Tile(const NetworkLayout& layout)
      : stride(row_stride(layout)),
        grid_entries(static_cast<size_t>(layout.level_count) * layout.corners() * kTileSize),
        grid_weights(grid_entries.size()),
        activations(static_cast<size_t>(layout.layer_count + 1) * kTileSize * stride),
        gradients{Aligned<float>(kTileSize * stride), Aligned<float>(kTileSize * stride)},
        hidden(layout.width) {}

  void set_point(int index, Float3 point) {
    x[index] = point.x;
    y[index] = point.y;
    z[index] = point.z;
  }
  void set_points(std::span<const Float3> points) {
    VBC_ASSERT(points.size() <= kTileSize);
    for (count = 0; count < std::ssize(points); ++count) set_point(count, points[count]);
  }
  /// Fills the tile with a step's samples from `first` on, up to `end`.
  void draw_samples(const EnergySpec& spec, std::span<const Ball> pool, uint32_t step, int first, int end) {
    count = 0;
    for (int sample = 0; sample < lesser(samples_per_tile(spec), end - first); ++sample) {
      samples[sample] = draw_sample(spec, pool.data(), static_cast<uint32_t>(pool.size()), step, first + sample);
      for (int index = 0; index < 2 * spec.pairs; ++index) set_point(count++, samples[sample].point(index));
    }
  }
  [[nodiscard]] Float3 point(int index) const { return {x[index], y[index], z[index]}; }
  /// [point][stride]; layer 0 is the encoding.
  float* activation(int layer) { return &activations[static_cast<size_t>(layer) * kTileSize * stride]; }
  /// The gradient for activation(layer). Only two neighbouring layers are held at a time.
  float* gradient(int layer) { return gradients[layer % 2].data(); }

  int count = 0;
  size_t stride;
  alignas(64) std::array<float, kTileSize> x{}, y{}, z{};
  std::array<DifferenceSample, kTileSize / 2> samples{};

  Aligned<uint32_t> grid_entries;  // [level][corner][point]
  Aligned<float> grid_weights;
  Aligned<float> activations;
  std::array<Aligned<float>, 2> gradients;
  Aligned<PerPoint> hidden;  // the last layer's activations for one group
};

}  // namespace vbc::kernels::cpu
