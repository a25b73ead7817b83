// Runs the CPU kernels over tiles and threads.
#include "cpu/cpu_backend.hpp"

#include <algorithm>
#include <mutex>
#include <optional>
#include <utility>

#include "cpu/node_passes.hpp"
#include "cpu/thread_ranges.hpp"

namespace vbc::kernels::cpu {
namespace {

size_t tile_count(size_t points) { return (points + kTileSize - 1) / kTileSize; }

void load_points(Tile& tile, std::span<const Float3> points, size_t index) {
  tile.set_points(points.subspan(index * kTileSize, std::min<size_t>(kTileSize, points.size() - index * kTileSize)));
}

/// Picks from rows first_row onwards the gradient for each weight that the group holds.
void load_gradient(Group& group, const SparseRows& gradient, size_t first_row) {
  const std::span<const int32_t> vertices(group.vertices.data(), group.vertex_count);
  for (const int32_t vertex : vertices) group.weight_gradients[vertex] = {};
  for (int lane = 0; lane < group.count; ++lane) {
    for (size_t at = gradient.starts[first_row + lane]; at < gradient.starts[first_row + lane + 1]; ++at)
      group.weight_gradients[gradient.vertices[at]].at[lane] = gradient.values[at];
  }
}

void append_weights(const Group& group, SparseRows& rows) {
  size_t end = rows.vertices.size();
  rows.vertices.resize(end + static_cast<size_t>(group.count) * group.vertex_count);
  rows.values.resize(rows.vertices.size());
  for (int lane = 0; lane < group.count; ++lane) {
    for (const int32_t vertex : std::span(group.vertices.data(), group.vertex_count)) {
      const float weight = group.weights[vertex].at[lane];
      rows.vertices[end] = vertex;
      rows.values[end] = weight;
      end += static_cast<size_t>(weight != 0 && group.hit_counts.at[lane] > 0);
    }
    rows.starts.push_back(end);
  }
  rows.vertices.resize(end);
  rows.values.resize(end);
}

class CpuBackend final : public Backend {
 public:
  CpuBackend(const Layout& layout, std::shared_ptr<const Geometry> geometry, std::span<const float> parameters,
             const KernelSet& kernels)
      : kernels_(kernels),
        layout_(layout),
        geometry_(std::move(geometry)),
        parameters_(parameters.begin(), parameters.end()),
        mlp_(layout),
        field_{layout_, geometry_->view(), parameters_.data(), mlp_} {
    for (int layer = 0; layer < layout.layer_count; ++layer) {
      mlp_.pack(layout, parameters_.data(), layer, 0, layout.layers[layer].inputs);
    }
  }

  [[nodiscard]] SparseRows evaluate(std::span<const Float3> points, int threads) const override {
    const size_t tiles = tile_count(points.size());
    std::vector<SparseRows> parts(std::clamp<size_t>(tiles / 4, 1, thread_count(threads)));
    parallel_for(parts.size(), threads, [&](size_t part) {
      const FlushDenormals flush;
      std::unique_ptr<Workspace> space = borrow_space();
      for (size_t index = tiles * part / parts.size(); index < tiles * (part + 1) / parts.size(); ++index) {
        auto& [tile, group] = *space;
        load_points(tile, points, index);
        kernels_.encode(field_, tile);
        kernels_.mlp(field_, tile);
        for (int first = 0; first < tile.count; first += kGroupSize) {
          group.take_points(tile, first, kGroupSize);
          kernels_.lookup(field_.geometry, {.mollifier = {}, .exact = true}, group);
          kernels_.blend(field_, tile, group);
          append_weights(group, parts[part]);
        }
      }
      const std::lock_guard lock(spare_spaces_mutex_);
      spare_spaces_.push_back(std::move(space));
    });
    for (size_t part = 1; part < parts.size(); ++part) parts[0].append(parts[part]);
    return std::move(parts[0]);
  }

  [[nodiscard]] std::vector<Block> evaluate_nodes(const NodeGraph& graph, int threads) const override {
    return cpu::evaluate_nodes(kernels_, field_, graph, threads);
  }

  void begin_training(std::span<const float> mean, std::span<const float> variance, std::span<const Ball> pool,
                      int threads) override {
    mean_.assign(mean.begin(), mean.end());
    variance_.assign(variance.begin(), variance.end());
    mean_.resize(parameters_.size());
    variance_.resize(parameters_.size());
    pool_.assign(pool.begin(), pool.end());
    workers_.emplace(field_, threads);
    thread_starts_ = even_thread_ranges(kernels_, field_, pool, workers_->threads);
  }

  [[nodiscard]] std::unique_ptr<NodeTraining> train_nodes(std::shared_ptr<const NodeGraph> graph) override {
    return cpu::train_nodes(kernels_, field_, std::move(graph), *workers_);
  }

  void add_smoothness(const EnergySpec& spec, uint32_t step) override {
    const auto start_of = [&](int thread) { return static_cast<int>(thread_starts_[thread] * spec.sample_count); };
    workers_->for_each_part([&](int part, Workspace& space) {
      const int thread = workers_->parts.thread_of(part), start = start_of(thread);
      const auto [begin, end] = workers_->parts.range(part, start_of(thread + 1) - start);
      double loss = 0;
      for (int first = begin; first < end; first += samples_per_tile(spec)) {
        space.tile.draw_samples(spec, pool_, step, start + first, start + end);
        loss += smoothness_passes(kernels_, field_, spec, space, workers_->gradients[part]);
      }
      workers_->losses[part] += loss;
    });
  }

  /// Threads take tiles in turn, because neighbouring tiles cost about the same and distant ones do not.
  void add_gradient(std::span<const Float3> points, const SparseRows& for_weights) override {
    const int tiles = static_cast<int>(tile_count(points.size())), threads = workers_->threads;
    workers_->for_each_part([&](int part, Workspace& space) {
      auto& [tile, group] = space;
      Gradient& gradient = workers_->gradients[part];
      const int thread = workers_->parts.thread_of(part);
      const auto [begin, end] = workers_->parts.range(part, (tiles + threads - 1 - thread) / threads);
      for (int turn = begin; turn < end; ++turn) {
        const size_t index = thread + turn * threads;
        load_points(tile, points, index);
        kernels_.encode(field_, tile);
        kernels_.mlp(field_, tile);
        for (int first = 0; first < tile.count; first += kGroupSize) {
          group.take_points(tile, first, kGroupSize);
          kernels_.lookup(field_.geometry, {}, group);
          kernels_.blend(field_, tile, group);
          load_gradient(group, for_weights, index * kTileSize + first);
          kernels_.blend_backward(field_, tile, group, gradient);
        }
        kernels_.mlp_backward(field_, tile, gradient);
        kernels_.encode_backward(field_, tile, gradient);
      }
    });
  }

  void update(const AdamStep& step) override {
    const AdamView view{layout_, parameters_.data(), mean_.data(), variance_.data(), mlp_, workers_->gradients};
    const Parts& parts = workers_->parts;
    const auto for_own_parts = [&](const auto& work) {
      workers_->for_each_thread([&](int thread) {
        for (int part = parts.first_of(thread); part < parts.first_of(thread + 1); ++part) work(part);
      });
    };
    for_own_parts([&](int part) { workers_->gradients[part].publish(); });
    for_own_parts([&](int part) { kernels_.adam(view, step, part); });
  }

  double take_loss() override {
    double total = 0;
    for (double& loss : workers_->losses) total += std::exchange(loss, 0);
    return total;
  }

  [[nodiscard]] std::vector<float> pending_gradient() override {
    std::vector<float> total(parameters_.size());
    for (const Gradient& share : workers_->gradients) {
      std::transform(total.begin(), total.end(), share.values.begin(), total.begin(), std::plus<>());
    }
    return total;
  }

  [[nodiscard]] OptimizerState state() const override {
    return {
        {parameters_.begin(), parameters_.end()}, {mean_.begin(), mean_.end()}, {variance_.begin(), variance_.end()}};
  }

 private:
  std::unique_ptr<Workspace> borrow_space() const {
    const std::lock_guard lock(spare_spaces_mutex_);
    if (spare_spaces_.empty()) return std::make_unique<Workspace>(field_);
    std::unique_ptr<Workspace> space = std::move(spare_spaces_.back());
    spare_spaces_.pop_back();
    return space;
  }

  const KernelSet& kernels_;
  Layout layout_;
  std::shared_ptr<const Geometry> geometry_;
  Aligned<float> parameters_;
  PackedMlp mlp_;
  FieldView field_;

  mutable std::mutex spare_spaces_mutex_;
  mutable std::vector<std::unique_ptr<Workspace>> spare_spaces_;

  std::optional<Workers> workers_;
  Aligned<float> mean_, variance_;
  std::vector<Ball> pool_;
  std::vector<double> thread_starts_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(const Layout& layout, std::shared_ptr<const Geometry> geometry,
                                      std::span<const float> parameters, const KernelSet& kernels) {
  return std::make_unique<CpuBackend>(layout, std::move(geometry), parameters, kernels);
}

}  // namespace vbc::kernels::cpu
