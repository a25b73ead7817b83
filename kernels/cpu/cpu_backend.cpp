// The CPU behind the back-end interfaces. It owns the parameters, and passes/ runs the kernels over them.
#include "cpu/cpu_backend.hpp"

#include <algorithm>
#include <utility>

#include "cpu/passes/node_passes.hpp"
#include "cpu/passes/point_passes.hpp"
#include "cpu/passes/survey_passes.hpp"
#include "cpu/passes/timing.hpp"

namespace vbc::kernels::cpu {
namespace {

class CpuFormula final : public Formula {
 public:
  CpuFormula(const Network& network, const KernelSet& kernel_set)
      : kernels(kernel_set),
        layout(network.layout),
        geometry(network.geometry),
        parameters(network.parameters.begin(), network.parameters.end()),
        mlp(layout),
        field{layout, geometry->view(), parameters.data(), mlp} {
    for (int layer = 0; layer < layout.layer_count; ++layer)
      mlp.pack(layout, parameters.data(), layer, 0, layout.layers[layer].inputs);
  }

  [[nodiscard]] SparseRows evaluate(std::span<const Float3> points, int threads) const override {
    return evaluate_points(kernels, field, points, threads, spare_);
  }

  [[nodiscard]] std::vector<Block> evaluate_nodes(const NodeGraph& graph, int threads) const override {
    return cpu::evaluate_nodes(kernels, field, graph, threads);
  }

  const KernelSet& kernels;
  Layout layout;
  std::shared_ptr<const Geometry> geometry;
  Aligned<float> parameters;
  PackedMlp mlp;
  FieldView field;

 private:
  mutable Workspaces spare_;
};

class CpuTraining final : public Training {
 public:
  CpuTraining(const Network& network, const KernelSet& kernels, std::span<const float> mean,
              std::span<const float> variance, int threads)
      : own_(network, kernels),
        workers_(own_.field, threads),
        mean_(mean.begin(), mean.end()),
        variance_(variance.begin(), variance.end()) {
    mean_.resize(own_.parameters.size());
    variance_.resize(own_.parameters.size());
  }

  [[nodiscard]] const Formula& formula() const override { return own_; }

  [[nodiscard]] std::unique_ptr<PointTraining> at_points(std::span<const Ball> pool) override {
    return train_points(own_.kernels, own_.field, pool, workers_);
  }

  [[nodiscard]] std::unique_ptr<NodeTraining> at_nodes(std::shared_ptr<const NodeGraph> graph) override {
    return train_nodes(own_.kernels, own_.field, std::move(graph), workers_);
  }

  void update(const AdamStep& step) override {
    const AdamView view{own_.layout, own_.parameters.data(), mean_.data(), variance_.data(),
                        own_.mlp,    workers_.gradients};
    const Parts& parts = workers_.parts;
    const auto for_own_parts = [&](const auto& work) {
      workers_.for_each_thread([&](int thread) {
        for (int part = parts.first_of(thread); part < parts.first_of(thread + 1); ++part) work(part);
      });
    };
    for_own_parts([&](int part) { workers_.gradients[part].publish(); });
    for_own_parts([&](int part) { own_.kernels.adam(view, step, part); });
  }

  double take_loss() override {
    double total = 0;
    for (double& loss : workers_.losses) total += std::exchange(loss, 0);
    return total;
  }

  [[nodiscard]] std::vector<float> pending_gradient() override {
    std::vector<float> total(own_.parameters.size());
    for (const Gradient& share : workers_.gradients) {
      std::transform(total.begin(), total.end(), share.values.begin(), total.begin(), std::plus<>());
    }
    return total;
  }

  [[nodiscard]] OptimizerState state() const override {
    return {{own_.parameters.begin(), own_.parameters.end()},
            {mean_.begin(), mean_.end()},
            {variance_.begin(), variance_.end()}};
  }

 private:
  CpuFormula own_;
  Workers workers_;
  Aligned<float> mean_, variance_;
};

class CpuBackend final : public Backend {
 public:
  explicit CpuBackend(const KernelSet& kernels) : kernels_(kernels) {}

  [[nodiscard]] std::unique_ptr<Surveyor> surveyor(const CageArrays& cage, int threads) const override {
    return make_surveyor(cage, threads);
  }

  [[nodiscard]] std::unique_ptr<Formula> formula(const Network& network) const override {
    return std::make_unique<CpuFormula>(network, kernels_);
  }

  [[nodiscard]] std::unique_ptr<Training> training(const Network& network, std::span<const float> mean,
                                                   std::span<const float> variance, int threads) const override {
    return std::make_unique<CpuTraining>(network, kernels_, mean, variance, threads);
  }

  [[nodiscard]] DeviceLimits limits() const override { return measure_limits(kernels_); }

  [[nodiscard]] std::vector<KernelTime> time_step(const Network& network, const NodeGraph& graph,
                                                  const EnergySamples& samples, const EnergySpec& spec) const override {
    return time_node_kernels(kernels_, CpuFormula(network, kernels_).field, graph, samples, spec);
  }

 private:
  const KernelSet& kernels_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(const KernelSet& kernels) { return std::make_unique<CpuBackend>(kernels); }

}  // namespace vbc::kernels::cpu
