#include "network/shape.hpp"

#include <bit>
#include <cmath>

#include "common/random.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

bool is_in_range(const NetworkShape& shape) {
  const auto within = [](auto value, auto least, auto most) { return value >= least && value <= most; };
  const bool grid_fits = within(shape.dimension, 2, 3) && within(shape.log2_table_size, 1, 24) &&
                         within(shape.coarsest, 1, 1 << 16) && within(shape.finest, 1, 1 << 16);
  const bool features_fit =
      shape.has_splines ? shape.features == kernels::kSplineFeatures
                        : within(shape.features, 1, 8) && std::has_single_bit(static_cast<unsigned>(shape.features));
  return within(shape.levels, 0, kernels::kMaxLevels) && (shape.levels == 0 || grid_fits) && features_fit &&
         within(shape.dimension, 1, 1 << 16) && shape.outputs >= 0 &&
         within(shape.hidden_layers, 1, kernels::kMaxLayers) && within(shape.width, 1, kernels::kMaxWidth) &&
         shape.width % kernels::kWidthMultiple == 0 && within(shape.leaky_slope, 0, 1);
}

}  // namespace

kernels::NetworkLayout make_layout(const NetworkShape& shape) {
  if (!is_in_range(shape)) fail("the network's shape is out of range");
  kernels::NetworkLayout layout{};
  layout.dimension = shape.dimension;
  layout.taps = shape.has_splines ? 3 : 2;
  layout.level_count = shape.levels;
  layout.features = shape.features;
  const double growth = shape.levels > 1 ? std::log(1.0 * shape.finest / shape.coarsest) / (shape.levels - 1) : 0;
  const uint32_t table_size = 1U << shape.log2_table_size;
  for (int level = 0; level < shape.levels; ++level) {
    const auto resolution = static_cast<int32_t>(std::lround(shape.coarsest * std::exp(growth * level)));
    const double corners = std::pow(resolution + layout.taps - 1, shape.dimension);
    layout.levels[level] = {resolution, layout.entry_count, corners <= table_size ? 0 : table_size - 1};
    layout.entry_count += static_cast<uint32_t>(std::min<double>(corners, table_size));
  }

  uint64_t size = 0;
  // Each part starts on a cache line.
  const auto place = [&](uint64_t count) {
    constexpr uint64_t kMostParameters = uint64_t{1} << 27;
    const uint64_t offset = size;
    size += (count + kernels::kWidthMultiple - 1) / kernels::kWidthMultiple * kernels::kWidthMultiple;
    if (size > kMostParameters) fail("the network would have more than ", kMostParameters, " parameters");
    return static_cast<uint32_t>(offset);
  };
  place(uint64_t{layout.entry_count} * layout.features);

  const auto width = static_cast<uint64_t>(shape.width);
  layout.layer_count = shape.hidden_layers;
  layout.width = shape.width;
  layout.leaky_slope = static_cast<float>(shape.leaky_slope);
  for (int index = 0; index < layout.layer_count; ++index) {
    kernels::Layer& layer = layout.layers[index];
    layer.inputs = index == 0 ? kernels::round_up(shape.levels > 0 ? shape.levels * shape.features : shape.dimension,
                                                  kernels::kWidthMultiple)
                              : layout.width;
    layer.matrix = place(layer.inputs * width);
    layer.biases = place(width);
  }
  layout.outputs = shape.outputs;
  layout.head_matrix = place(layout.outputs * width);
  layout.head_biases = place(layout.outputs);
  layout.parameter_count = static_cast<uint32_t>(size);
  return layout;
}

std::vector<float> initial_parameters(const kernels::NetworkLayout& layout, uint64_t seed) {
  std::vector<float> parameters(layout.parameter_count);
  kernels::Random random(seed, ~uint64_t{1});
  const auto fill = [&](size_t offset, size_t rows, size_t columns, float bound) {
    for (size_t index = 0; index < rows * columns; ++index) parameters[offset + index] = bound * random.symmetric();
  };
  fill(0, layout.entry_count, layout.features, 1e-4F);
  for (int index = 0; index < layout.layer_count; ++index) {
    const kernels::Layer& layer = layout.layers[index];
    fill(layer.matrix, layer.inputs, layout.width, std::sqrt(6.0F / static_cast<float>(layer.inputs)));
  }
  fill(layout.head_matrix, layout.outputs, layout.width, 1 / std::sqrt(static_cast<float>(layout.width)));
  return parameters;
}

}  // namespace vbc
