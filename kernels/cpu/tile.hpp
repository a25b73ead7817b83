// A thread's working memory. A tile of points goes through the whole step while it is in that thread's cache.
#pragma once

#include <array>
#include <cstring>
#include <new>
#include <span>
#include <vector>

#include "common/differences.hpp"
#include "common/layout.hpp"

namespace vbc::kernels::cpu {

/// A multiple of every sample's size, of the widest vector, and of the matrix kernel's rows.
constexpr int kTileSize = 96;

inline int samples_per_tile(const Smoothness& spec) { return kTileSize / (2 * spec.pairs); }

template <class T>
struct CacheLineAllocator {
  using value_type = T;
  CacheLineAllocator() = default;
  template <class U>
  explicit CacheLineAllocator(const CacheLineAllocator<U>& /*other*/) {}
  T* allocate(size_t count) { return static_cast<T*>(::operator new (count * sizeof(T), std::align_val_t{64})); }
  void deallocate(T* memory, size_t /*count*/) { ::operator delete (memory, std::align_val_t{64}); }
  bool operator==(const CacheLineAllocator&) const = default;
};

template <class T>
using Aligned = std::vector<T, CacheLineAllocator<T>>;

/// Rows are a cache line longer than they need to be: at a power of two a column would fall into few cache sets.
inline int row_stride(const Layout& layout) { return greater(layout.width, layout.layers[0].inputs) + kWidthMultiple; }

/// A set of indices that costs one store to add to, and lists them in ascending order.
class IndexSet {
 public:
  explicit IndexSet(size_t size) : flags_((size + 7) / 8 * 8) {}

  void insert(size_t index) { flags_[index] = Flag::set; }
  [[nodiscard]] size_t word_count() const { return flags_.size() / 8; }

  /// Empties indices 8·word to 8·word + 7; byte b of the result is 1 if 8·word + b was in the set.
  uint64_t take_word(size_t word) {
    uint64_t bytes = 0;
    std::memcpy(&bytes, &flags_[8 * word], 8);
    if (bytes != 0) std::memset(&flags_[8 * word], 0, 8);
    return bytes;
  }

  /// Moves the whole set to `indices` and returns its size.
  int drain(int32_t* indices) {
    int count = 0;
    for (size_t word = 0; word < word_count(); ++word) {
      for (uint64_t bytes = take_word(word); bytes != 0; bytes &= bytes - 1) {
        indices[count++] = static_cast<int32_t>(8 * word) + __builtin_ctzll(bytes) / 8;
      }
    }
    return count;
  }

 private:
  // Not a char, whose stores the compiler would have to assume to change everything else.
  enum class Flag : uint8_t { clear, set };
  Aligned<Flag> flags_;
};

/// One thread's share of the gradient, laid out as the parameters are.
struct Gradient {
  explicit Gradient(const Layout& layout)
      : values(layout.parameter_count), entries(layout.entry_count), rows(layout.head_rows()) {}

  Aligned<float> values;
  IndexSet entries;  // of the grid, that were touched
  IndexSet rows;     // of the head
};

/// The MLP's matrices, and their transposes for the backward pass, in panels of kWidthMultiple columns:
/// [panel][row][column in the panel]. A product then reads them in one straight run, which the prefetcher follows.
struct PackedMlp {
  explicit PackedMlp(const Layout& layout) {
    for (int layer = 0; layer < layout.layer_count; ++layer) {
      forward[layer].resize(static_cast<size_t>(layout.layers[layer].inputs) * layout.width);
      backward[layer].resize(forward[layer].size());
    }
  }

  /// Copies the weights of inputs [first, last) of a layer.
  void pack(const Layout& layout, const float* parameters, int layer, int first, int last) {
    constexpr size_t kPanel = kWidthMultiple;
    const size_t inputs = layout.layers[layer].inputs, width = layout.width;
    for (size_t input = first; input < static_cast<size_t>(last); ++input) {
      const float* row = parameters + layout.layers[layer].weights + input * width;
      for (size_t output = 0; output < width; output += kPanel)
        std::memcpy(&forward[layer][output * inputs + input * kPanel], row + output, kPanel * sizeof(float));
      float* column = &backward[layer][input / kPanel * kPanel * width + input % kPanel];
      for (size_t output = 0; output < width; ++output) column[output * kPanel] = row[output];
    }
  }

  std::array<Aligned<float>, kMaxLayers> forward, backward;
};

struct Tile {
  Tile(const Layout& layout, int vertex_count)
      : stride(row_stride(layout)),
        grid_entries(static_cast<size_t>(layout.level_count) * 8 * kTileSize),
        grid_weights(grid_entries.size()),
        activations(static_cast<size_t>(layout.layer_count + 1) * kTileSize * stride),
        gradients{Aligned<float>(kTileSize * stride), Aligned<float>(kTileSize * stride)},
        hit_simplices(kTileSize * kMaxHits + kWidthMultiple),
        hit_lambdas(hit_simplices.size()),
        hit_weights(hit_simplices.size()),
        hit_slopes(hit_simplices.size()),
        vertices(static_cast<size_t>(kTileSize) * lesser(vertex_count, 4 * kMaxHits)),
        weights(vertices.size()),
        weight_gradients(vertices.size()),
        seen(vertex_count),
        listed(vertex_count),
        by_vertex(vertex_count),
        sums_by_vertex(vertex_count),
        differences(vertex_count),
        row_values(4 * kMaxHits + kWidthMultiple) {}

  void set_point(int index, Float3 point) {
    x[index] = point.x;
    y[index] = point.y;
    z[index] = point.z;
  }
  /// Fills the tile with a step's samples from `first` on.
  void draw_samples(const Smoothness& spec, std::span<const Ball> pool, uint32_t step, int first) {
    count = 0;
    for (int sample = 0; sample < lesser(samples_per_tile(spec), spec.sample_count - first); ++sample) {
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

  // The simplices around point p are hits hit_starts[p] to hit_starts[p + 1].
  std::array<int, kTileSize + 1> hit_starts{};
  Aligned<int32_t> hit_simplices;
  Aligned<Float4> hit_lambdas;
  Aligned<float> hit_weights;  // the mask after the lookup, w_j after the head
  Aligned<float> hit_slopes;   // d log(softplus) / d logit

  // The result, likewise: α for each cage vertex of those simplices, and the loss's gradient for it.
  std::array<int, kTileSize + 1> weight_starts{};
  Aligned<int32_t> vertices;
  Aligned<float> weights, weight_gradients;

  // Scratch for one point or sample. `seen`, `sums_by_vertex` and `differences` are left empty after each use.
  IndexSet seen;
  Aligned<int32_t> listed;
  Aligned<float> by_vertex, sums_by_vertex;
  Aligned<Float4> differences;
  Aligned<float> row_values;
};

}  // namespace vbc::kernels::cpu
