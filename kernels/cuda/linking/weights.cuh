// The nodes' final weights in device memory, and the weights that they give any point.
#pragma once

#include <numeric>

#include "cuda/linking/graph.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// A thread takes a node. Its weights lose their tails and sum to one again, and its mask says which are left.
static __global__ void trim_weights_kernel(size_t count, PatternView pattern, const float* given, float negligible,
                                           const Float3* vertices, const int32_t* column_of, size_t vertex_count,
                                           float* weights, Masks masks, Float3* means) {
  const size_t node = thread_index();
  if (node >= count) return;
  const size_t first = size_t{kBlockSize} * pattern.starts[node], last = size_t{kBlockSize} * pattern.starts[node + 1];
  double total = 0, x = 0, y = 0, z = 0;
  for (size_t at = first; at < last; ++at) total += weights[at] = given[at] <= negligible ? 0 : given[at] - negligible;
  for (size_t vertex = 0; vertex < vertex_count; ++vertex) {
    const int at = find_column(pattern, node, column_of[vertex]);
    if (at < 0 || weights[at] == 0) continue;
    const double weight = weights[at] / total;
    weights[at] = static_cast<float>(weight);
    masks.set(node, column_of[vertex]);
    x += weight * vertices[vertex].x;
    y += weight * vertices[vertex].y;
    z += weight * vertices[vertex].z;
  }
  means[node] = {total > 0.5 && total < 2 ? static_cast<float>(x) : NAN, static_cast<float>(y), static_cast<float>(z)};
}

struct GroupVertex {
  int32_t group, vertex;
};

/// A thread takes a group of points.
static __global__ void list_group_vertices_kernel(size_t count, Masks masks, const int32_t* column_of,
                                                  size_t vertex_count, RowTarget<GroupVertex> target) {
  const size_t group = thread_index();
  if (group >= count) return;
  RowWriter<GroupVertex> row(target, group);
  for (size_t vertex = 0; vertex < vertex_count; ++vertex) {
    if (masks.has(group, column_of[vertex])) row.add({static_cast<int32_t>(group), static_cast<int32_t>(vertex)});
  }
}

/// A thread takes one point's weight for one of its group's vertices. `slopes` may be null.
static __global__ void combine_kernel(size_t count, const GroupVertex* entries, RowsView<MixTerm> mixes,
                                      size_t point_count, const int32_t* column_of, PatternView pattern,
                                      const float* weights, int32_t* vertices, PerPoint* values, PerPoint3* slopes) {
  const size_t entry = thread_index() / kGroupSize;
  if (entry >= count) return;
  const auto lane = static_cast<int>(thread_index() % kGroupSize);
  const auto [group, vertex] = entries[entry];
  const size_t point = size_t{kGroupSize} * group + lane;
  Sloped sum{0};
  if (point < point_count) {
    for (const MixTerm& term : mixes.row(point))
      sum = sum + source_value(pattern, weights, term.source, column_of[vertex]) * term.share;
  }
  if (lane == 0) vertices[entry] = vertex;
  values[entry].at[lane] = sum.value;
  if (slopes != nullptr) slopes[entry].set(lane, sum.slope);
}

class CudaWeights final : public ResidentWeights {
 public:
  /// `rows` are the nodes' weights in the graph's last pattern, once the work on `stream` is done.
  CudaWeights(int gpu, std::shared_ptr<const CudaGraph> graph, const float* rows, float negligible, cudaStream_t stream)
      : home_(gpu), graph_(std::move(graph)), scene_(graph_->scene()) {
    const GraphView& view = graph_->view();
    auto* means = memory_.allocate<Float3>(view.count);
    scene_.node_means = means;
    weights_ = memory_.allocate<float>(kBlockSize * view.block_count);
    masks_ = {memory_.zeros<uint8_t>(view.count * graph_->blocks_in_a_row()), graph_->blocks_in_a_row()};
    check(cudaStreamSynchronize(stream), "run its kernels");
    launch("trim weights", trim_weights_kernel, Grid::of_threads(view.count), stream_.get(), view.count,
           view.patterns.back(), rows, negligible, scene_.vertices, graph_->column_of(), graph_->vertex_count(),
           weights_, masks_, means);
    memory_.wait();
    home_.end_construction();
  }
  ~CudaWeights() override { home_.begin_destruction(); }

  [[nodiscard]] std::vector<Float3> means() const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    return copy_to_host(scene_.node_means, scene_.node_count, stream_.get());
  }

  [[nodiscard]] GroupChunk weigh(std::span<const Float3> points, bool slopes,
                                 const HostMixes& host_mixes) const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    cudaStream_t stream = stream_.get();
    Arena scratch(stream);
    const size_t count = points.size(), group_count = (count + kGroupSize - 1) / kGroupSize;
    const int32_t* column_of = graph_->column_of();
    const DeviceRows<MixTerm> mixes =
        mix_points(scene_, column_of, scratch.copy(points), count, MixPoints::anywhere, host_mixes, scratch);
    const Masks masks =
        spread_masks(SourceLists::of(mixes, count, offsetof(MixTerm, source)), kGroupSize, false, masks_, scratch);
    const auto groups = write_rows<GroupVertex>("list vertices", scratch, group_count, list_group_vertices_kernel,
                                                masks, column_of, graph_->vertex_count());
    const size_t size = groups.entry_count;
    auto* vertices = scratch.allocate<int32_t>(size);
    auto* values = scratch.allocate<PerPoint>(size);
    auto* gradients = scratch.allocate<PerPoint3>(slopes ? size : 0);
    launch("combine weights", combine_kernel, Grid::of_threads(kGroupSize * size), stream, size, groups.entries,
           mixes.view(), count, column_of, graph_->view().patterns.back(), weights_, vertices, values, gradients);

    GroupChunk chunk{std::vector<uint32_t>(count), copy_to_host(groups.starts, group_count + 1, stream),
                     copy_to_host(vertices, size, stream), Aligned<PerPoint>(size),
                     Aligned<PerPoint3>(slopes ? size : 0)};
    std::iota(chunk.rows.begin(), chunk.rows.end(), 0);
    Staging::current->copy(chunk.values.data(), values, sizeof(PerPoint) * size, cudaMemcpyDeviceToHost, stream);
    Staging::current->copy(chunk.slopes.data(), gradients, sizeof(PerPoint3) * chunk.slopes.size(),
                           cudaMemcpyDeviceToHost, stream);
    return chunk;
  }

 private:
  Residence home_;
  std::shared_ptr<const CudaGraph> graph_;
  Stream stream_;
  Arena memory_{stream_.get()};
  mutable std::mutex mutex_;
  SceneView scene_;
  float* weights_ = nullptr;
  Masks masks_{};
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
