// The kernels of a field that is kept at nodes, each on one thread and over all of a model's nodes.
#include <memory>

#include "bench.hpp"
#include "field/nodes/energy_samples.hpp"
#include "host/denormals.hpp"
#include "least_work.hpp"
#include "model/model_data.hpp"
#include "train/energy_spec.hpp"
#include "vbc/text.hpp"

namespace vbc::bench {
namespace {

namespace cpu = kernels::cpu;
using kernels::Block;

struct NodeKernel {
  const char* name;
  std::function<void()> run;
  Work least;
  double times_a_step;
};

/// An untrained model's arrays, ready for any one kernel.
class NodeBench {
 public:
  NodeBench(const Subject& subject, const cpu::KernelSet& kernels)
      : kernels_(kernels),
        model_(train(subject.cage, {.steps = 0})),
        graph_(nodes().graph(0)),
        pool_(draw_energy_samples(nodes(), *graph_, 1, 0, 0)),
        parameters_(model_.data().parts.state.parameters.begin(), model_.data().parts.state.parameters.end()),
        mlp_(layout()),
        field_{layout(), model_.data().formula.network().geometry->view(), parameters_.data(), mlp_},
        tile_(layout()),
        gradient_(layout()),
        shares_(graph_->hits.entry_count()),
        rows_(model_.data().formula.on({Device::cpu}).evaluate_nodes(*graph_, 0)),
        output_(rows_.size() + 1),
        dense_(size_t{3} * graph_->block_count) {
    rows_.emplace_back();
    for (int layer = 0; layer < layout().layer_count; ++layer)
      mlp_.pack(layout(), parameters_.data(), layer, 0, layout().layers[layer].inputs);
  }

  std::vector<NodeKernel> list() {
    const auto hits = static_cast<double>(graph_->hits.entry_count()), nodes = static_cast<double>(graph_->size());
    const double width = layout().width, sweeps = static_cast<double>(graph_->patterns.size()) - 1;
    const StepCounts counts{.points = nodes, .tiles = nodes / cpu::kTileSize};
    const auto least_of = [&](cpu::Stage first, cpu::Stage second) {
      const Work a = least_work(first, layout(), counts), b = least_work(second, layout(), counts);
      return Work{a.flops + b.flops, a.bytes + b.bytes};
    };
    double swept = 0, sampled = 0;
    const kernels::BlockPattern &last = graph_->patterns.back(),
                                &before = graph_->patterns[graph_->patterns.size() - 2];
    for (const auto [source, share] : graph_->sweep.entries)
      swept += source < 0 ? 1 : kernels::kBlockSize * static_cast<double>(before.row(source).size());
    for (const kernels::SlopeTerm& term : pool_.terms.entries)
      sampled += term.source < 0 ? 1 : kernels::kBlockSize * static_cast<double>(last.row(term.source).size());
    const auto absent = static_cast<uint32_t>(last.entry_count());
    kernels::EnergySpec spec = energy_spec(model_);
    const double batch_share = spec.sample_count / static_cast<double>(pool_.samples.size());
    return {{"network", on_tiles([this](size_t first) { run_network(first); }),
             least_of(cpu::Stage::encode, cpu::Stage::mlp), 2},
            {"blend",
             on_tiles([this](size_t first) { kernels_.blend_nodes(field_, *graph_, first, tile_, blend(output_)); }),
             {(2 * width + 23) * hits, (4 * width + 32) * hits},
             1},
            {"sweep",
             [this, from = cpu::BlockIndex(before, graph_->block_count, absent), &last] {
               kernels_.sweep(graph_->sweep, from, rows_.data(), last, output_.data(), 0, graph_->size());
             },
             {2 * swept, 4 * swept},
             2 * sweeps},
            {"energy",
             [this, spec, at_nodes = cpu::BlockIndex(last, graph_->block_count, absent)] {
               for (uint32_t index = 0; index < pool_.samples.size(); ++index)
                 benchmark::DoNotOptimize(
                     kernels_.sample_energy(spec, pool_, index, at_nodes, rows_.data(), output_.data(), dense_.data()));
             },
             {12 * sampled, 12 * sampled},
             batch_share},
            {"blend_backward",
             on_tiles([this](size_t first) {
               kernels_.blend_nodes_backward(field_, *graph_, first, tile_, blend(rows_), gradient_);
             }),
             {(4 * width + 11) * hits, (12 * width + 32) * hits},
             1},
            {"network_backward", on_tiles([this](size_t /*first*/) {
               kernels_.mlp_backward(field_, tile_, gradient_);
               kernels_.encode_backward(field_, tile_, gradient_);
             }),
             least_of(cpu::Stage::mlp_backward, cpu::Stage::encode_backward), 1}};
  }

 private:
  [[nodiscard]] const kernels::Layout& layout() const { return model_.data().formula.network().layout; }
  [[nodiscard]] const NodeField& nodes() const { return dynamic_cast<const NodeField&>(*model_.data().field); }
  cpu::NodeBlend blend(std::vector<Block>& rows) { return {shares_.data(), shares_.data(), rows.data()}; }

  void run_network(size_t first) {
    tile_.set_points(std::span(graph_->positions).subspan(first, tile_.count));
    kernels_.encode(field_, tile_);
    kernels_.mlp(field_, tile_);
  }

  std::function<void()> on_tiles(const std::function<void(size_t)>& work) {
    return [this, work] {
      for (size_t first = 0; first < graph_->size(); first += cpu::kTileSize) {
        tile_.count = static_cast<int>(std::min<size_t>(cpu::kTileSize, graph_->size() - first));
        work(first);
      }
    };
  }

  const cpu::KernelSet& kernels_;
  Model model_;
  std::shared_ptr<const kernels::NodeGraph> graph_;
  kernels::EnergySamples pool_;
  kernels::Aligned<float> parameters_;
  cpu::PackedMlp mlp_;
  cpu::FieldView field_;
  cpu::Tile tile_;
  cpu::Gradient gradient_;
  std::vector<float> shares_;
  std::vector<Block> rows_, output_, dense_;
};

/// Each kernel's best time of many, since other programs only ever add to it.
void measure(benchmark::State& state, const Subject& subject, const cpu::KernelSet& kernels) {
  NodeBench bench(subject, kernels);
  const std::vector<NodeKernel> list = bench.list();
  std::vector<double> seconds(list.size(), 1e9);
  const kernels::FlushDenormals flush;
  while (state.KeepRunning()) {
    for (size_t index = 0; index < list.size(); ++index)
      seconds[index] = std::min(seconds[index], timed(list[index].run));
  }
  const double peak = peak_flops(kernels), bandwidth = read_bandwidth(kernels, size_t{256} << 10);
  double step = 0;
  for (size_t index = 0; index < list.size(); ++index) step += list[index].times_a_step * seconds[index];
  for (size_t index = 0; index < list.size(); ++index) {
    const NodeKernel& kernel = list[index];
    state.counters[text(kernel.name, "/share_of_step")] = kernel.times_a_step * seconds[index] / step;
    state.counters[text(kernel.name, "/share_of_limit")] =
        std::max(kernel.least.flops / peak, kernel.least.bytes / bandwidth) / seconds[index];
  }
}

}  // namespace

void register_node_kernels(const Subject& subject) {
  for (const cpu::KernelSet* kernels : tuned_kernel_sets()) {
    add(text("kernel/fast/", kernels->name), [&subject, kernels](benchmark::State& state) {
      measure(state, subject, *kernels);
    })->Iterations(100);
  }
}

}  // namespace vbc::bench
