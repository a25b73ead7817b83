#pragma once

#include <optional>

#include "cpu/kernel_set.hpp"
#include "cpu/passes/workers.hpp"
#include "network.hpp"

namespace vbc::kernels::cpu {

/// The fields run the same kernels on view(), with their own blend fused into the head, and add to workers().
class CpuNetwork final : public Network {
 public:
  CpuNetwork(const KernelSet& kernels, const NetworkLayout& layout, std::span<const float> parameters, int threads);

  /// Without this, the moments start at zero.
  void set_moments(std::span<const float> mean, std::span<const float> variance);

  void forward(const NetworkInputs& inputs, PerPoint* outputs) override;
  void backward(const NetworkInputs& inputs, const PerPoint* gradients) override;
  void step(const AdamStep& adam) override;
  [[nodiscard]] OptimizerState state() const override;
  [[nodiscard]] std::vector<float> pending_gradient() const override;

  [[nodiscard]] NetworkView view() const { return {layout_, parameters_.data(), mlp_}; }
  /// They hold the pending gradient, and are made on first use.
  [[nodiscard]] Workers& workers();

 private:
  void run_layers(const NetworkInputs& inputs, size_t first, size_t last, Tile& tile) const;
  template <class Visit>
  void for_each_group(const NetworkInputs& inputs, size_t first, const Tile& tile, const Visit& visit) const;

  const KernelSet& kernels_;
  NetworkLayout layout_;
  int threads_;
  Aligned<float> parameters_, mean_, variance_;
  PackedMlp mlp_;
  std::optional<Workers> workers_;
  std::vector<Tile> tiles_;        // of each thread
  std::vector<int32_t> all_rows_;  // for a dense head
};

}  // namespace vbc::kernels::cpu
