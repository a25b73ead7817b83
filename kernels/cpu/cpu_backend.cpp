// The CPU behind the back-end interfaces. It owns the parameters, and passes/ runs the kernels over them.
#include "cpu/cpu_backend.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

#include "cpu/network.hpp"
#include "cpu/passes/node_passes.hpp"
#include "cpu/passes/point_passes.hpp"
#include "cpu/passes/survey_passes.hpp"
#include "cpu/passes/timing.hpp"

namespace vbc::kernels::cpu {
namespace {

class CpuFormula final : public Formula {
 public:
  CpuFormula(const FormulaParts& parts, const KernelSet& kernel_set, int threads = 1)
      : kernels(kernel_set),
        layout(parts.layout),
        geometry(parts.geometry),
        network(kernel_set, layout, parts.parameters, threads),
        field{layout, geometry->view(), network.view().parameters, network.view().mlp} {}

  [[nodiscard]] SparseRows evaluate(std::span<const Float3> points, int threads) const override {
    return evaluate_points(kernels, field, points, threads, spare_);
  }

  [[nodiscard]] std::vector<Block> evaluate_nodes(const NodeGraph& graph, int threads) const override {
    return cpu::evaluate_nodes(kernels, field, graph, threads);
  }

  const KernelSet& kernels;
  Layout layout;
  std::shared_ptr<const Geometry> geometry;
  CpuNetwork network;
  FieldView field;

 private:
  mutable Workspaces spare_;
};

class CpuTraining final : public Training {
 public:
  CpuTraining(const FormulaParts& network, const KernelSet& kernels, std::span<const float> mean,
              std::span<const float> variance, int threads)
      : own_(network, kernels, threads) {
    own_.network.set_moments(mean, variance);
    std::ignore = own_.network.workers();  // so that a checkpoint has its moments from the start
  }

  [[nodiscard]] const Formula& formula() const override { return own_; }

  [[nodiscard]] std::unique_ptr<PointTraining> at_points(std::span<const Ball> pool) override {
    return train_points(own_.kernels, own_.field, pool, own_.network.workers());
  }

  [[nodiscard]] std::unique_ptr<NodeTraining> at_nodes(std::shared_ptr<const NodeGraph> graph) override {
    return train_nodes(own_.kernels, own_.field, std::move(graph), own_.network.workers());
  }

  void update(const AdamStep& step) override { own_.network.step(step); }

  double take_loss() override {
    double total = 0;
    for (double& loss : own_.network.workers().losses) total += std::exchange(loss, 0);
    return total;
  }

  [[nodiscard]] std::vector<float> pending_gradient() override { return own_.network.pending_gradient(); }

  [[nodiscard]] OptimizerState state() const override { return own_.network.state(); }

 private:
  CpuFormula own_;
};

class CpuWorkbench final : public Workbench {
 public:
  CpuWorkbench(const KernelSet& kernels, int threads) : kernels_(kernels), threads_(threads) {}

  [[nodiscard]] std::shared_ptr<void> allocate(size_t bytes) override {
    const auto memory = std::make_shared<Aligned<PerPoint>>(bytes / sizeof(PerPoint) + 1);
    return {memory, memory->data()};
  }
  void upload(const void* source, size_t bytes, void* target) override {
    if (bytes > 0) std::memcpy(target, source, bytes);
  }
  void download(const void* source, size_t bytes, void* target) override { upload(source, bytes, target); }

  [[nodiscard]] std::unique_ptr<Network> network(const NetworkLayout& layout, const OptimizerState& state) override {
    auto made = std::make_unique<CpuNetwork>(kernels_, layout, state.parameters, threads_);
    made->set_moments(state.mean, state.variance);
    return made;
  }

  void run(ReweighStage stage, const ReweighView& view) override {
    const size_t count = item_count(view, stage);
    parallel_runs(count, count / 64 + 1, threads_, [&](size_t first, size_t last) {
      const FlushDenormals flush;
      kernels_.reweigh(stage, view, first, last);
    });
  }

 private:
  const KernelSet& kernels_;
  int threads_;
};

class CpuBackend final : public Backend {
 public:
  explicit CpuBackend(const KernelSet& kernels) : kernels_(kernels) {}

  [[nodiscard]] std::unique_ptr<Surveyor> surveyor(const CageArrays& cage, int threads) const override {
    return make_surveyor(cage, threads);
  }

  [[nodiscard]] std::unique_ptr<Formula> formula(const FormulaParts& network) const override {
    return std::make_unique<CpuFormula>(network, kernels_);
  }

  [[nodiscard]] std::unique_ptr<Training> training(const FormulaParts& network, std::span<const float> mean,
                                                   std::span<const float> variance, int threads) const override {
    return std::make_unique<CpuTraining>(network, kernels_, mean, variance, threads);
  }

  [[nodiscard]] std::unique_ptr<Workbench> workbench(int threads) const override {
    return std::make_unique<CpuWorkbench>(kernels_, threads);
  }

  [[nodiscard]] DeviceLimits limits() const override { return measure_limits(kernels_); }

  [[nodiscard]] std::vector<KernelTime> time_step(const FormulaParts& network, const NodeGraph& graph,
                                                  const EnergySamples& samples, const EnergySpec& spec) const override {
    return time_node_kernels(kernels_, CpuFormula(network, kernels_).field, graph, samples, spec);
  }

 private:
  const KernelSet& kernels_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(const KernelSet& kernels) { return std::make_unique<CpuBackend>(kernels); }

}  // namespace vbc::kernels::cpu
