#include "weights/field/network.hpp"

#include "common/random.hpp"
#include "vbc/text.hpp"

namespace vbc {

kernels::Layout make_layout(const Settings& settings, int dimension, size_t simplex_count, int vertex_count) {
  const Settings::Encoding& encoding = settings.encoding;
  kernels::Layout layout{};
  layout.dimension = dimension;
  layout.level_count = encoding.levels;
  layout.features = encoding.features;
  const double growth =
      encoding.levels > 1 ? std::log(1.0 * encoding.finest / encoding.coarsest) / (encoding.levels - 1) : 0;
  const uint32_t table_size = 1U << encoding.log2_table_size;
  for (int level = 0; level < encoding.levels; ++level) {
    const auto resolution = static_cast<int32_t>(std::lround(encoding.coarsest * std::exp(growth * level)));
    const double corners = std::pow(resolution + 1, dimension);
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

  const auto width = static_cast<uint64_t>(settings.network.width);
  layout.layer_count = settings.network.hidden_layers;
  layout.width = settings.network.width;
  layout.leaky_slope = static_cast<float>(settings.network.leaky_slope);
  for (int index = 0; index < layout.layer_count; ++index) {
    kernels::Layer& layer = layout.layers[index];
    layer.inputs =
        index == 0 ? kernels::round_up(encoding.levels * encoding.features, kernels::kWidthMultiple) : layout.width;
    layer.matrix = place(layer.inputs * width);
    layer.biases = place(width);
  }
  layout.simplex_rows = settings.network.simplex_outputs ? static_cast<int32_t>(simplex_count) : 0;
  layout.vertex_rows = settings.network.vertex_outputs || !settings.network.simplex_outputs ? vertex_count : 0;
  layout.head_matrix = place(layout.head_rows() * width);
  layout.head_biases = place(layout.head_rows());
  layout.softplus = settings.network.activation == Settings::Activation::softplus;
  layout.parameter_count = static_cast<uint32_t>(size);
  return layout;
}

std::vector<float> initial_parameters(const kernels::Layout& layout, uint64_t seed) {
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
  fill(layout.head_matrix, layout.head_rows(), layout.width, 1 / std::sqrt(static_cast<float>(layout.width)));
  return parameters;
}

}  // namespace vbc
