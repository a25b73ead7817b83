#include "cpu/network.hpp"

#include <numeric>

namespace vbc::kernels::cpu {

CpuNetwork::CpuNetwork(const KernelSet& kernels, const NetworkLayout& layout, std::span<const float> parameters,
                       int threads)
    : kernels_(kernels),
      layout_(layout),
      threads_(thread_count(threads)),
      parameters_(parameters.begin(), parameters.end()),
      mlp_(layout),
      all_rows_(layout.outputs) {
  VBC_ASSERT(parameters.size() == layout.parameter_count && layout.layer_count > 0 &&
             layout.width % kWidthMultiple == 0);
  for (int layer = 0; layer < layout.layer_count; ++layer)
    mlp_.pack(layout, parameters_.data(), layer, 0, layout.layers[layer].inputs);
  std::iota(all_rows_.begin(), all_rows_.end(), 0);
}

void CpuNetwork::set_moments(std::span<const float> mean, std::span<const float> variance) {
  mean_.assign(mean.begin(), mean.end());
  variance_.assign(variance.begin(), variance.end());
}

Workers& CpuNetwork::workers() {
  if (workers_) return *workers_;
  mean_.resize(parameters_.size());
  variance_.resize(parameters_.size());
  return workers_.emplace(layout_, threads_);
}

void CpuNetwork::run_layers(const NetworkInputs& inputs, size_t first, size_t last, Tile& tile) const {
  VBC_ASSERT(inputs.count % kGroupSize == 0);
  if (layout_.level_count > 0) {
    tile.set_points({reinterpret_cast<const Float3*>(inputs.values) + first, last - first});
    kernels_.encode(view(), tile);
  } else {
    for (tile.count = 0; first + tile.count < last; ++tile.count)
      std::copy_n(inputs.values + (first + tile.count) * layout_.dimension, layout_.dimension,
                  tile.activation(0) + tile.count * tile.stride);
  }
  kernels_.mlp(view(), tile);
}

/// Calls visit(its rows, the place of its first output).
template <class Visit>
void CpuNetwork::for_each_group(const NetworkInputs& inputs, size_t first, const Tile& tile, const Visit& visit) const {
  for (int point = 0; point < tile.count; point += kGroupSize) {
    const size_t group = (first + point) / kGroupSize;
    if (inputs.rows.starts == nullptr) {
      visit({point, kGroupSize, all_rows_.data(), layout_.outputs}, group * layout_.outputs);
    } else {
      visit({point, kGroupSize, inputs.rows.row(group).first, inputs.rows.row(group).size()},
            inputs.rows.starts[group]);
    }
  }
}

void CpuNetwork::forward(const NetworkInputs& inputs, PerPoint* outputs) {
  if (tiles_.empty()) tiles_.assign(threads_, Tile(layout_));
  std::atomic<size_t> next = 0;
  on_each_thread(lesser<int>(threads_, static_cast<int>(inputs.count / kTileSize) + 1), [&](int thread) {
    const FlushDenormals flush;
    Tile& tile = tiles_[thread];
    for (size_t first = next.fetch_add(kTileSize); first < inputs.count; first = next.fetch_add(kTileSize)) {
      run_layers(inputs, first, lesser<size_t>(first + kTileSize, inputs.count), tile);
      for_each_group(inputs, first, tile,
                     [&](const HeadRows& rows, size_t at) { kernels_.head(view(), tile, rows, outputs + at); });
    }
  });
}

void CpuNetwork::backward(const NetworkInputs& inputs, const PerPoint* gradients) {
  if (tiles_.empty()) tiles_.assign(threads_, Tile(layout_));
  Workers& team = workers();
  const auto start_of = [&](size_t thread) { return static_cast<int>(inputs.count / kGroupSize * thread / threads_); };
  team.for_each_part([&](int part, int thread) {
    const int owner = team.parts.thread_of(part);
    const auto [begin, end] = team.parts.range(part, start_of(owner + 1) - start_of(owner));
    const size_t last = size_t{kGroupSize} * (start_of(owner) + end);
    Tile& tile = tiles_[thread];
    Gradient& gradient = team.gradients[part];
    for (size_t first = size_t{kGroupSize} * (start_of(owner) + begin); first < last; first += kTileSize) {
      run_layers(inputs, first, lesser<size_t>(first + kTileSize, last), tile);
      for_each_group(inputs, first, tile, [&](const HeadRows& rows, size_t at) {
        kernels_.head_backward(view(), tile, rows, gradients + at, gradient);
      });
      kernels_.mlp_backward(view(), tile, gradient);
      if (layout_.level_count > 0) kernels_.encode_backward(view(), tile, gradient);
    }
  });
}

void CpuNetwork::step(const AdamStep& adam) {
  Workers& team = workers();
  const AdamView arrays{layout_, parameters_.data(), mean_.data(), variance_.data(), mlp_, team.gradients};
  const auto for_own_parts = [&](const auto& work) {
    team.for_each_thread([&](int thread) {
      for (int part = team.parts.first_of(thread); part < team.parts.first_of(thread + 1); ++part) work(part);
    });
  };
  for_own_parts([&](int part) { team.gradients[part].publish(); });
  for_own_parts([&](int part) { kernels_.adam(arrays, adam, part); });
}

OptimizerState CpuNetwork::state() const {
  return {{parameters_.begin(), parameters_.end()}, {mean_.begin(), mean_.end()}, {variance_.begin(), variance_.end()}};
}

std::vector<float> CpuNetwork::pending_gradient() const {
  std::vector<float> total(parameters_.size());
  if (!workers_) return total;
  for (const Gradient& share : workers_->gradients)
    std::transform(total.begin(), total.end(), share.values.begin(), total.begin(), std::plus<>());
  return total;
}

}  // namespace vbc::kernels::cpu
