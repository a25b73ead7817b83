#include "cpu/passes/timing.hpp"

#include <chrono>

#include "cpu/passes/node_passes.hpp"

namespace vbc::kernels::cpu {
namespace {

double least_seconds(const std::function<void()>& work) {
  using Clock = std::chrono::steady_clock;
  constexpr int kTrials = 15;
  std::chrono::duration<double> least(1e9);
  for (int trial = 0; trial < kTrials; ++trial) {
    check_cancelled();
    const Clock::time_point start = Clock::now();
    work();
    least = std::min<std::chrono::duration<double>>(least, Clock::now() - start);
  }
  return least.count();
}

double reading_rate(const KernelSet& kernels, size_t bytes) {
  const Aligned<float> values(bytes / sizeof(float), 1);
  const size_t passes = 1 + (size_t{1} << 25) / bytes;
  return static_cast<double>(passes * bytes) / least_seconds([&] {
           for (size_t pass = 0; pass < passes; ++pass) kernels.read_loop(values);
         });
}

}  // namespace

DeviceLimits measure_limits(const KernelSet& kernels) {
  double operations = 0;
  const double seconds = least_seconds([&] { operations = kernels.multiply_add_loop(500'000); });
  return {operations / seconds, reading_rate(kernels, size_t{256} << 10), reading_rate(kernels, size_t{128} << 20)};
}

std::vector<KernelTime> time_node_kernels(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph,
                                          const EnergySamples& samples, const EnergySpec& spec) {
  const FlushDenormals flush;
  std::vector<Block> rows = evaluate_nodes(kernels, field, graph, 1), dense(size_t{3} * graph.block_count);
  const auto absent = static_cast<uint32_t>(rows.size());
  rows.emplace_back();
  std::vector<Block> output(rows.size());
  std::vector<float> shares(graph.hits.entry_count()), slopes(shares.size());
  Tile tile(field.layout);
  Gradient gradient(field.layout);
  std::vector<KernelTime> times;
  const auto nodes = static_cast<double>(graph.size()), inputs = nodes * field.layout.layers[0].inputs;
  const auto on_tiles = [&](const char* kernel, double items, int runs, const std::function<void(size_t)>& work) {
    times.push_back({kernel, runs * items, runs * least_seconds([&] {
                                             for (size_t first = 0; first < graph.size(); first += kTileSize) {
                                               tile.count =
                                                   static_cast<int>(lesser<size_t>(kTileSize, graph.size() - first));
                                               work(first);
                                             }
                                           })});
  };
  on_tiles("encode points", inputs, 2, [&](size_t first) {
    tile.set_points(std::span(graph.positions).subspan(first, tile.count));
    kernels.encode(field, tile);
  });
  on_tiles("run the MLP", nodes, 2, [&](size_t /*first*/) { kernels.mlp(field, tile); });
  on_tiles("blend at nodes", nodes, 1, [&](size_t first) {
    kernels.blend_nodes(field, graph, first, tile, {shares.data(), slopes.data(), output.data()});
  });
  KernelTime sweeps{"sweep the nodes"};
  for (size_t layer = 1; layer < graph.patterns.size(); ++layer) {
    const auto add = [&](const SparseRows& mixes, const BlockPattern& from, const BlockPattern& to) {
      const BlockIndex index(from, graph.block_count, absent);
      sweeps.seconds +=
          least_seconds([&] { kernels.sweep(mixes, index, rows.data(), to, output.data(), 0, graph.size()); });
      sweeps.items += nodes;
    };
    add(graph.sweep, graph.patterns[layer - 1], graph.patterns[layer]);
    add(graph.sweep_transposed, graph.patterns[layer], graph.patterns[layer - 1]);
  }
  times.push_back(sweeps);
  const BlockIndex last(graph.patterns.back(), graph.block_count, absent);
  const auto pool_size = static_cast<uint32_t>(samples.samples.size());
  times.push_back({"measure the energy", static_cast<double>(spec.sample_count), least_seconds([&] {
                     for (int index = 0; index < spec.sample_count && pool_size > 0; ++index)
                       kernels.sample_energy(spec, samples,
                                             draw_energy_sample(spec, pool_size, samples.rounds, 0, index), last,
                                             rows.data(), output.data(), dense.data());
                   })});
  on_tiles("run the blend at nodes backward", nodes, 1, [&](size_t first) {
    kernels.blend_nodes_backward(field, graph, first, tile, {shares.data(), slopes.data(), rows.data()}, gradient);
  });
  on_tiles("run the MLP backward", nodes, 1, [&](size_t /*first*/) { kernels.mlp_backward(field, tile, gradient); });
  on_tiles("run the encoding backward", inputs, 1,
           [&](size_t /*first*/) { kernels.encode_backward(field, tile, gradient); });
  return times;
}

}  // namespace vbc::kernels::cpu
