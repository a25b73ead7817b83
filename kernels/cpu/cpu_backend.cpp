// Runs the CPU kernels over tiles and threads.
#include "cpu/cpu_backend.hpp"

#include <algorithm>
#include <mutex>
#include <utility>

#include "cpu/threads.hpp"

namespace vbc::kernels::cpu {
namespace {

size_t tile_count(size_t points) { return (points + kTileSize - 1) / kTileSize; }

void load_points(Tile& tile, std::span<const Float3> points, size_t index) {
  tile.count = static_cast<int>(std::min<size_t>(kTileSize, points.size() - index * kTileSize));
  for (int point = 0; point < tile.count; ++point) tile.set_point(point, points[index * kTileSize + point]);
}

/// Picks from rows first_row onwards the gradient for each weight that the tile holds.
void load_gradient(Tile& tile, const SparseRows& gradient, size_t first_row) {
  for (int point = 0; point < tile.count; ++point) {
    size_t given = gradient.starts[first_row + point];
    const size_t end = gradient.starts[first_row + point + 1];
    for (int at = tile.weight_starts[point]; at < tile.weight_starts[point + 1]; ++at) {
      while (given < end && gradient.vertices[given] < tile.vertices[at]) ++given;
      tile.weight_gradients[at] =
          given < end && gradient.vertices[given] == tile.vertices[at] ? gradient.values[given] : 0;
    }
  }
}

void append_weights(const Tile& tile, SparseRows& rows) {
  const size_t base = rows.vertices.size();
  const int count = tile.weight_starts[tile.count];
  rows.vertices.insert(rows.vertices.end(), tile.vertices.begin(), tile.vertices.begin() + count);
  rows.values.insert(rows.values.end(), tile.weights.begin(), tile.weights.begin() + count);
  for (int point = 1; point <= tile.count; ++point) rows.starts.push_back(base + tile.weight_starts[point]);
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
      std::unique_ptr<Tile> tile = borrow_tile();
      for (size_t index = tiles * part / parts.size(); index < tiles * (part + 1) / parts.size(); ++index) {
        load_points(*tile, points, index);
        forward(*tile, {.mollifier = {}, .exact = true});
        append_weights(*tile, parts[part]);
      }
      const std::lock_guard lock(spare_tiles_mutex_);
      spare_tiles_.push_back(std::move(tile));
    });
    for (size_t part = 1; part < parts.size(); ++part) parts[0].append(parts[part]);
    return std::move(parts[0]);
  }

  void begin_training(std::span<const float> mean, std::span<const float> variance, std::span<const Ball> pool,
                      int threads) override {
    mean_.assign(mean.begin(), mean.end());
    variance_.assign(variance.begin(), variance.end());
    mean_.resize(parameters_.size());
    variance_.resize(parameters_.size());
    pool_.assign(pool.begin(), pool.end());
    threads_ = thread_count(threads);
    tiles_.assign(threads_, Tile(layout_, field_.geometry.vertex_count));
    gradients_.assign(threads_, Gradient(layout_));
    losses_.assign(threads_, 0);
  }

  void add_smoothness(const Smoothness& spec, uint32_t step) override {
    const int per_tile = samples_per_tile(spec);
    for_each_tile((spec.sample_count + per_tile - 1) / per_tile, [&](size_t index, int worker) {
      Tile& tile = tiles_[worker];
      tile.draw_samples(spec, pool_, step, static_cast<int>(index) * per_tile);
      forward(tile, {.mollifier = spec.mollifier, .exact = false});
      losses_[worker] += kernels_.difference_loss(field_.geometry, spec, tile);
      backward(tile, gradients_[worker]);
    });
  }

  void add_gradient(std::span<const Float3> points, const SparseRows& gradient) override {
    for_each_tile(tile_count(points.size()), [&](size_t index, int worker) {
      Tile& tile = tiles_[worker];
      load_points(tile, points, index);
      forward(tile, {});
      load_gradient(tile, gradient, index * kTileSize);
      backward(tile, gradients_[worker]);
    });
  }

  void update(const AdamStep& step) override {
    const AdamView view{layout_, parameters_.data(), mean_.data(), variance_.data(), mlp_, gradients_};
    for_each_worker([&](int worker) { kernels_.adam(view, step, worker, threads_); });
  }

  double take_loss() override {
    double total = 0;
    for (double& loss : losses_) total += std::exchange(loss, 0);
    return total;
  }

  [[nodiscard]] std::vector<float> pending_gradient() override {
    std::vector<float> total(parameters_.size());
    for (const Gradient& share : gradients_) {
      std::transform(total.begin(), total.end(), share.values.begin(), total.begin(), std::plus<>());
    }
    return total;
  }

  [[nodiscard]] OptimizerState state() const override {
    return {
        {parameters_.begin(), parameters_.end()}, {mean_.begin(), mean_.end()}, {variance_.begin(), variance_.end()}};
  }

 private:
  void forward(Tile& tile, const Masking& masking) const {
    kernels_.lookup(field_.geometry, masking, tile);
    kernels_.encode(field_, tile);
    kernels_.mlp(field_, tile);
    kernels_.blend(field_, tile);
  }

  void backward(Tile& tile, Gradient& gradient) const {
    kernels_.blend_backward(field_, tile, gradient);
    kernels_.mlp_backward(field_, tile, gradient);
    kernels_.encode_backward(field_, tile, gradient);
  }

  template <class Work>
  void for_each_worker(const Work& work) {
    const auto run = [&](int worker) {
      const FlushDenormals flush;
      work(worker);
    };
    if (threads_ == 1) return run(0);  // OpenMP would allocate a team of one each time
#pragma omp parallel for schedule(static, 1) num_threads(threads_)
    for (int worker = 0; worker < threads_; ++worker) run(worker);
  }

  /// A tile always goes to the same worker, so that sums do not depend on timing. Workers take turns, because
  /// neighbouring tiles cost about the same and distant ones do not.
  template <class Work>
  void for_each_tile(size_t count, const Work& work) {
    for_each_worker([&](int worker) {
      for (size_t index = worker; index < count; index += threads_) work(index, worker);
    });
  }

  std::unique_ptr<Tile> borrow_tile() const {
    const std::lock_guard lock(spare_tiles_mutex_);
    if (spare_tiles_.empty()) return std::make_unique<Tile>(layout_, field_.geometry.vertex_count);
    std::unique_ptr<Tile> tile = std::move(spare_tiles_.back());
    spare_tiles_.pop_back();
    return tile;
  }

  const KernelSet& kernels_;
  Layout layout_;
  std::shared_ptr<const Geometry> geometry_;
  Aligned<float> parameters_;
  PackedMlp mlp_;
  FieldView field_;

  mutable std::mutex spare_tiles_mutex_;
  mutable std::vector<std::unique_ptr<Tile>> spare_tiles_;

  int threads_ = 0;
  Aligned<float> mean_, variance_;
  std::vector<Ball> pool_;
  std::vector<Tile> tiles_;
  std::vector<Gradient> gradients_;
  std::vector<double> losses_;
};

}  // namespace

std::unique_ptr<Backend> make_backend(const Layout& layout, std::shared_ptr<const Geometry> geometry,
                                      std::span<const float> parameters, const KernelSet& kernels) {
  return std::make_unique<CpuBackend>(layout, std::move(geometry), parameters, kernels);
}

}  // namespace vbc::kernels::cpu
