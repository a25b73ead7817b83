// A graph of nodes in device memory, and its forward and backward passes.
#pragma once

#include "cuda/device_field.cuh"
#include "cuda/linking/graph.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class NodePasses {
 public:
  NodePasses(const DeviceField& field, const NodeGraph& graph, cudaStream_t stream)
      : field_(field),
        memory_(stream),
        resident_(graph.resident),
        graph_(view_of(graph, memory_)),
        hits_{graph_.hits, memory_.allocate<float>(graph_.hit_count), memory_.allocate<float>(graph_.hit_count),
              graph_.constants, graph_.patterns.front()},
        buffers_{Buffer<Block>(graph_.block_count), Buffer<Block>(graph_.block_count)} {}

  /// `exact` is for results, which never use half precision.
  void forward(bool exact, cudaStream_t stream) {
    buffers_[0].clear(stream);
    for (size_t first = 0; first < graph_.count; first += kSliceSize) {
      const Batch batch = field_.slice(graph_.count - first, graph_.positions + first);
      field_.network().run_layers(batch, exact, stream);
      launch("blend at nodes", blend_nodes_kernel, Grid::of_warps(batch.count), stream, field_.device_layout(),
             field_.geometry(), field_.parameters(), batch, first, hits_, rows_of(0));
    }
    average_mirror_images(stream);
    for (size_t layer = 1; layer < graph_.patterns.size(); ++layer) sweep(graph_.sweep, layer - 1, layer, stream);
  }

  /// Takes the gradient for the weights in rows(), and adds the parameters' to `gradient`.
  void backward(Gradient gradient, cudaStream_t stream) {
    for (size_t layer = graph_.patterns.size() - 1; layer > 0; --layer)
      sweep(graph_.sweep_transposed, layer, layer - 1, stream);
    average_mirror_images(stream);
    for (size_t first = 0; first < graph_.count; first += kSliceSize) {
      const Batch batch = field_.slice(graph_.count - first, graph_.positions + first);
      field_.network().run_layers(batch, false, stream);
      launch("run the blend at nodes backward", blend_nodes_backward_kernel, Grid::of_warps(batch.count), stream,
             field_.device_layout(), field_.geometry(), field_.parameters(), batch, first, hits_, rows_of(0), gradient);
      field_.network().run_layers_backward(batch, gradient, stream);
    }
  }

  [[nodiscard]] float* rows() const { return rows_of(graph_.patterns.size() - 1); }
  [[nodiscard]] size_t block_count() const { return graph_.block_count; }
  [[nodiscard]] PatternView last_pattern() const { return graph_.patterns.back(); }
  [[nodiscard]] std::vector<Block> download(cudaStream_t stream) const {
    return last().download(graph_.block_count, stream);
  }
  void clear_rows(cudaStream_t stream) { buffers_[(graph_.patterns.size() - 1) % 2].clear(stream); }

 private:
  [[nodiscard]] float* rows_of(size_t layer) const { return reinterpret_cast<float*>(buffers_[layer % 2].data()); }
  [[nodiscard]] const Buffer<Block>& last() const { return buffers_[(graph_.patterns.size() - 1) % 2]; }

  void average_mirror_images(cudaStream_t stream) {
    for (const std::span<const MirrorPair> pairs : graph_.mirrors) {
      launch("average mirror images", average_mirror_images_kernel, Grid::of_threads(pairs.size()), stream,
             pairs.data(), pairs.size(), rows_of(0));
    }
  }

  void sweep(const RowsView<Term>& mixes, size_t from, size_t to, cudaStream_t stream) {
    launch("sweep the nodes", sweep_kernel, Grid::of_warps(graph_.count), stream, mixes, graph_.count,
           graph_.patterns[from], rows_of(from), graph_.patterns[to], rows_of(to));
  }

  const DeviceField& field_;
  Arena memory_;
  std::shared_ptr<const ResidentGraph> resident_;
  GraphView graph_;
  NodeHits hits_;
  Buffer<Block> buffers_[2];  // for the even layers, and for the odd
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
