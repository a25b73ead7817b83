#include "cpu/passes/node_passes.hpp"

#include <algorithm>
#include <optional>
#include <ranges>
#include <utility>

namespace vbc::kernels::cpu {
namespace {

/// The forward pass, and the stages that the backward pass shares with it.
class NodePasses {
 public:
  NodePasses(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph, int threads)
      : kernels_(kernels),
        field_(field),
        graph_(graph),
        threads_(std::min(thread_count(threads), static_cast<int>(graph.size() / kTileSize) + 1)),
        scratch_(threads_, Tile(field.layout)),
        shares_(graph.hits.entry_count()),
        slopes_(field.layout.softplus ? graph.hits.entry_count() : 0),
        rows_(graph.patterns.back().entry_count() + 1),
        spare_(graph.patterns.size() > 1 ? rows_.size() : 0),
        indices_(graph.patterns.size()) {}

  void forward() {
    for_each_tile([&](size_t first, Tile& own) {
      run_network(first, lesser<size_t>(first + kTileSize, graph_.size()), own);
      kernels_.blend_nodes(field_, graph_, first, own, blend());
    });
    for (const std::vector<MirrorPair>& pairs : graph_.mirrors) average_mirror_images(pairs);
    for (size_t layer = 1; layer < graph_.patterns.size(); ++layer) sweep(graph_.sweep, layer - 1, layer);
  }

  /// Takes the gradient for the weights in rows(), and adds the parameters' to the workers'.
  void backward(Workers& workers) {
    for (size_t layer = graph_.patterns.size() - 1; layer > 0; --layer)
      sweep(graph_.sweep_transposed, layer, layer - 1);
    for (const std::vector<MirrorPair>& pairs : graph_.mirrors) average_mirror_images(pairs);
    while (std::ssize(scratch_) < workers.threads) scratch_.emplace_back(field_.layout);
    workers.for_each_part([&](int part, int thread) {
      const auto [begin, end] = nodes_of(workers, part);
      for (size_t first = begin; first < end; first += kTileSize) {
        check_cancelled();
        // The network is cheap beside the blend, so it runs again rather than keep its activations.
        run_network(first, lesser<size_t>(first + kTileSize, end), scratch_[thread]);
        kernels_.blend_nodes_backward(field_, graph_, first, scratch_[thread], blend(), workers.gradients[part]);
        kernels_.mlp_backward(field_, scratch_[thread], workers.gradients[part]);
        kernels_.encode_backward(field_, scratch_[thread], workers.gradients[part]);
      }
    });
  }

  /// A spare block follows them.
  std::span<Block> rows() { return std::span(rows_).first(rows_.size() - 1); }
  std::vector<Block> take_rows() {
    rows_.pop_back();
    return std::move(rows_);
  }

  const BlockIndex& index(size_t layer) {
    if (!indices_[layer])
      indices_[layer].emplace(graph_.patterns[layer], graph_.block_count, static_cast<uint32_t>(rows().size()));
    return *indices_[layer];
  }

 private:
  [[nodiscard]] NodeBlend blend() { return {shares_.data(), slopes_.data(), rows_.data()}; }

  /// Calls work(first node, scratch) for each tile of nodes. The results do not depend on which thread takes it.
  template <class Work>
  void for_each_tile(const Work& work) {
    std::atomic<size_t> next = 0;
    parallel_for(threads_, threads_, [&](size_t thread) {
      const FlushDenormals flush;
      for (size_t first = next.fetch_add(kTileSize); first < graph_.size(); first = next.fetch_add(kTileSize)) {
        check_cancelled();
        work(first, scratch_[thread]);
      }
    });
  }

  /// Each thread has a run of nodes, and each run costs about the same.
  [[nodiscard]] std::pair<size_t, size_t> nodes_of(const Workers& workers, int part) const {
    constexpr size_t kHitsPerNetwork = 20;
    const auto cost_before = [&](size_t node) { return graph_.hits.starts[node] + kHitsPerNetwork * node; };
    const auto start_of = [&](size_t thread) {
      const auto nodes = std::views::iota(size_t{0}, graph_.size());
      const size_t cost = cost_before(graph_.size()) * thread / workers.threads;
      return static_cast<size_t>(std::ranges::lower_bound(nodes, cost, {}, cost_before) - nodes.begin());
    };
    const int thread = workers.parts.thread_of(part);
    const size_t start = start_of(thread);
    const auto [begin, end] = workers.parts.range(part, static_cast<int>(start_of(thread + 1) - start));
    return {start + begin, start + end};
  }

  void run_network(size_t first, size_t last, Tile& tile) const {
    tile.set_points(std::span(graph_.positions).subspan(first, last - first));
    kernels_.encode(field_, tile);
    kernels_.mlp(field_, tile);
  }

  /// This map is its own transpose, so the backward pass uses it too.
  void average_mirror_images(const std::vector<MirrorPair>& pairs) {
    auto* values = reinterpret_cast<float*>(rows_.data());
    constexpr size_t kRun = 1 << 14;
    parallel_for((pairs.size() + kRun - 1) / kRun, threads_, [&](size_t run) {
      for (const auto [first, second] : std::span(pairs).subspan(run * kRun, lesser(kRun, pairs.size() - run * kRun)))
        values[first] = values[second] = 0.5F * (values[first] + values[second]);
    });
  }

  void sweep(const SparseRows& mixes, size_t from, size_t to) {
    const BlockIndex& sources = index(from);
    for_each_tile([&](size_t first, Tile& /*own*/) {
      kernels_.sweep(mixes, sources, rows_.data(), graph_.patterns[to], spare_.data(), first,
                     lesser<size_t>(first + kTileSize, graph_.size()));
    });
    rows_.swap(spare_);
  }

  const KernelSet& kernels_;
  const FieldView& field_;
  const NodeGraph& graph_;
  int threads_;
  std::vector<Tile> scratch_;
  std::vector<float> shares_, slopes_;
  std::vector<Block> rows_, spare_;
  std::vector<std::optional<BlockIndex>> indices_;  // of each pattern, from its first use on
};

class CpuNodeTraining final : public NodeTraining {
 public:
  CpuNodeTraining(const KernelSet& kernels, const FieldView& field, std::shared_ptr<const NodeGraph> graph,
                  Workers& workers)
      : kernels_(kernels),
        graph_(std::move(graph)),
        workers_(workers),
        passes_(kernels, field, *graph_, workers.threads),
        sums_(std::min(workers.threads, kMostSums),
              {std::vector<Block>(passes_.rows().size() + 1), std::vector<Block>(size_t{3} * graph_->block_count)}) {}

  void forward() override { passes_.forward(); }
  void set_samples(std::shared_ptr<const EnergySamples> samples) override { samples_ = std::move(samples); }

  void add_energy(const EnergySpec& spec, uint32_t step) override {
    const auto pool_size = static_cast<uint32_t>(samples_->samples.size());
    if (pool_size == 0) return;
    const BlockIndex& nodes = passes_.index(graph_->patterns.size() - 1);
    workers_.for_each_thread([&](size_t thread) {
      if (thread >= sums_.size()) return;
      // Threads take runs of samples in turn, because neighbouring samples cost about the same and distant ones do not.
      constexpr size_t kRun = 128;
      const auto count = static_cast<size_t>(spec.sample_count);
      double loss = 0;
      for (size_t first = thread * kRun; first < count; first += sums_.size() * kRun) {
        for (size_t index = first; index < lesser(first + kRun, count); ++index) {
          loss += kernels_.sample_energy(
              spec, *samples_, draw_energy_sample(spec, pool_size, samples_->rounds, step, index), nodes,
              passes_.rows().data(), sums_[thread].gradient.data(), sums_[thread].dense.data());
        }
      }
      workers_.losses[thread] += loss;
    });
  }

  void backward() override {
    const std::span<Block> total = passes_.rows();
    workers_.for_each_thread([&](size_t thread) {
      const size_t last = total.size() * (thread + 1) / workers_.threads;
      for (size_t at = total.size() * thread / workers_.threads; at < last; ++at) {
        Block sum{};
        for (Sum& part : sums_) add(std::exchange(part.gradient[at], {}), sum);
        total[at] = sum;
      }
    });
    passes_.backward(workers_);
  }

 private:
  /// Each sum is as large as all nodes' weights, so more of them would cost more than their threads save.
  static constexpr int kMostSums = 8;

  struct Sum {
    std::vector<Block> gradient, dense;
  };

  static void add(const Block& block, Block& sum) {
    for (int column = 0; column < kBlockSize; ++column) sum.at[column] += block.at[column];
  }

  const KernelSet& kernels_;
  std::shared_ptr<const NodeGraph> graph_;
  Workers& workers_;
  NodePasses passes_;
  std::vector<Sum> sums_;
  std::shared_ptr<const EnergySamples> samples_;
};

}  // namespace

std::vector<Block> evaluate_nodes(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph,
                                  int threads) {
  NodePasses passes(kernels, field, graph, threads);
  passes.forward();
  return passes.take_rows();
}

void add_node_gradient(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph,
                       std::span<const Block> gradient, Workers& workers) {
  NodePasses passes(kernels, field, graph, workers.threads);
  passes.forward();
  std::ranges::copy(gradient, passes.rows().begin());
  passes.backward(workers);
}

std::unique_ptr<NodeTraining> train_nodes(const KernelSet& kernels, const FieldView& field,
                                          std::shared_ptr<const NodeGraph> graph, Workers& workers) {
  return std::make_unique<CpuNodeTraining>(kernels, field, std::move(graph), workers);
}

}  // namespace vbc::kernels::cpu
