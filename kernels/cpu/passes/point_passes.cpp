#include "cpu/passes/point_passes.hpp"

#include "cpu/passes/node_passes.hpp"
#include "cpu/passes/pose_passes.hpp"
#include "cpu/passes/thread_ranges.hpp"

namespace vbc::kernels::cpu {
namespace {

size_t tile_count(size_t points) { return (points + kTileSize - 1) / kTileSize; }

void load_points(Tile& tile, std::span<const Float3> points, size_t index) {
  tile.set_points(points.subspan(index * kTileSize, std::min<size_t>(kTileSize, points.size() - index * kTileSize)));
}

void append_weights(const Group& group, SparseRows& rows) {
  size_t end = rows.entry_count();
  rows.entries.resize(end + static_cast<size_t>(group.count) * group.vertex_count);
  for (int lane = 0; lane < group.count; ++lane) {
    for (const int32_t vertex : std::span(group.vertices.data(), group.vertex_count)) {
      const float weight = group.weights[vertex].at[lane];
      rows.entries[end] = {vertex, weight};
      end += static_cast<size_t>(weight != 0 && group.hit_counts.at[lane] > 0);
    }
    rows.starts.push_back(as_row_start(end));
  }
  rows.entries.resize(end);
}

class CpuPointTraining final : public PointTraining {
 public:
  CpuPointTraining(const KernelSet& kernels, const FieldView& field, std::span<const Ball> pool, Workers& workers)
      : kernels_(kernels),
        field_(field),
        workers_(workers),
        spaces_(workers.threads, Workspace(field)),
        pool_(pool.begin(), pool.end()),
        thread_starts_(even_thread_ranges(kernels, field, pool, workers.threads)) {}

  void add_smoothness(const EnergySpec& spec, uint32_t step) override {
    const auto start_of = [&](int thread) { return static_cast<int>(thread_starts_[thread] * spec.sample_count); };
    workers_.for_each_part([&](int part, int runner) {
      Workspace& space = spaces_[runner];
      const int thread = workers_.parts.thread_of(part), start = start_of(thread);
      const auto [begin, end] = workers_.parts.range(part, start_of(thread + 1) - start);
      double loss = 0;
      for (int first = begin; first < end; first += samples_per_tile(spec)) {
        space.tile.draw_samples(spec, pool_, step, start + first, start + end);
        loss += smoothness_passes(kernels_, field_, spec, space, workers_.gradients[part]);
      }
      workers_.losses[part] += loss;
    });
  }

  void set_poses(const PoseState& state) override { poses_ = state; }
  [[nodiscard]] PoseState poses() override { return poses_; }

  void add_pose_loss(const NodeGraph& graph, const PoseProblem& problem, const PoseRates& rates) override {
    const std::vector<Block> weights = evaluate_nodes(kernels_, field_, graph, workers_.threads);
    std::vector<Block> gradient(weights.size());
    workers_.losses[0] += PosePasses(problem, graph.patterns.back())
                              .run(weights.data(), gradient.data(), poses_, rates, workers_.threads);
    add_node_gradient(kernels_, field_, graph, gradient, workers_);
  }

 private:
  const KernelSet& kernels_;
  const FieldView& field_;
  Workers& workers_;
  std::vector<Workspace> spaces_;  // of each thread
  std::vector<Ball> pool_;
  std::vector<double> thread_starts_;
  PoseState poses_;
};

}  // namespace

std::unique_ptr<Workspace> Workspaces::borrow(const FieldView& field) {
  const std::lock_guard lock(mutex_);
  if (idle_.empty()) return std::make_unique<Workspace>(field);
  std::unique_ptr<Workspace> space = std::move(idle_.back());
  idle_.pop_back();
  return space;
}

void Workspaces::give_back(std::unique_ptr<Workspace> space) {
  const std::lock_guard lock(mutex_);
  idle_.push_back(std::move(space));
}

SparseRows evaluate_points(const KernelSet& kernels, const FieldView& field, std::span<const Float3> points,
                           int threads, Workspaces& spare) {
  const size_t tiles = tile_count(points.size());
  std::vector<SparseRows> parts(std::clamp<size_t>(tiles / 4, 1, thread_count(threads)));
  parallel_for(parts.size(), threads, [&](size_t part) {
    const FlushDenormals flush;
    std::unique_ptr<Workspace> space = spare.borrow(field);
    for (size_t index = tiles * part / parts.size(); index < tiles * (part + 1) / parts.size(); ++index) {
      auto& [tile, group] = *space;
      load_points(tile, points, index);
      kernels.encode(field, tile);
      kernels.mlp(field, tile);
      for (int first = 0; first < tile.count; first += kGroupSize) {
        group.take_points(tile, first, kGroupSize);
        kernels.lookup(field.geometry, {.mollifier = {}, .exact = true}, group);
        kernels.blend(field, tile, group);
        append_weights(group, parts[part]);
      }
    }
    spare.give_back(std::move(space));
  });
  for (size_t part = 1; part < parts.size(); ++part) parts[0].append(parts[part]);
  return std::move(parts[0]);
}

std::unique_ptr<PointTraining> train_points(const KernelSet& kernels, const FieldView& field,
                                            std::span<const Ball> pool, Workers& workers) {
  return std::make_unique<CpuPointTraining>(kernels, field, pool, workers);
}

}  // namespace vbc::kernels::cpu
