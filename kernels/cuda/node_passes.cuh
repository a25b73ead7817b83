// A graph of nodes in device memory, and its forward and backward passes.
#pragma once

#include "cuda/device_field.cuh"
#include "cuda/operations/nodes.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class NodePasses {
 public:
  NodePasses(const DeviceField& field, const NodeGraph& graph, cudaStream_t stream)
      : field_(field),
        memory_(stream),
        count_(graph.size()),
        block_count_(graph.patterns.back().entry_count()),
        positions_(memory_.copy(graph.positions)),
        hits_{graph.hits.copy_to(memory_),
              memory_.allocate<float>(graph.hits.entry_count()),
              memory_.allocate<float>(graph.hits.entry_count()),
              graph.constants.copy_to(memory_),
              {}},
        sweep_(graph.sweep.copy_to(memory_)),
        sweep_transposed_(graph.sweep_transposed.copy_to(memory_)),
        buffers_{Buffer<Block>(block_count_), Buffer<Block>(block_count_)} {
    for (const std::vector<MirrorPair>& pairs : graph.mirrors) mirrors_.emplace_back(memory_.copy(pairs), pairs.size());
    for (const BlockPattern& pattern : graph.patterns) patterns_.push_back(pattern.copy_to(memory_));
    hits_.pattern = patterns_.front();
  }

  /// `exact` is for results, which never use half precision.
  void forward(bool exact, cudaStream_t stream) {
    buffers_[0].clear(stream);
    for (size_t first = 0; first < count_; first += kSliceSize) {
      const Batch batch = field_.slice(count_ - first, positions_ + first);
      field_.run_network(batch, exact, stream);
      launch("blend at nodes", blend_nodes_kernel, Grid::of_warps(batch.count), stream, field_.device_layout(),
             field_.geometry(), field_.parameters(), batch, first, hits_, rows_of(0));
    }
    average_mirror_images(stream);
    for (size_t layer = 1; layer < patterns_.size(); ++layer) sweep(sweep_, layer - 1, layer, stream);
  }

  /// Takes the gradient for the weights in rows(), and adds the parameters' to `gradient`.
  void backward(Gradient gradient, cudaStream_t stream) {
    for (size_t layer = patterns_.size() - 1; layer > 0; --layer) sweep(sweep_transposed_, layer, layer - 1, stream);
    average_mirror_images(stream);
    for (size_t first = 0; first < count_; first += kSliceSize) {
      const Batch batch = field_.slice(count_ - first, positions_ + first);
      field_.run_network(batch, false, stream);
      launch("run the blend at nodes backward", blend_nodes_backward_kernel, Grid::of_warps(batch.count), stream,
             field_.device_layout(), field_.geometry(), field_.parameters(), batch, first, hits_, rows_of(0), gradient);
      field_.run_network_backward(batch, gradient, stream);
    }
  }

  [[nodiscard]] float* rows() const { return rows_of(patterns_.size() - 1); }
  [[nodiscard]] size_t block_count() const { return block_count_; }
  [[nodiscard]] PatternView last_pattern() const { return patterns_.back(); }
  [[nodiscard]] std::vector<Block> download(cudaStream_t stream) const { return last().download(block_count_, stream); }
  void upload_rows(std::span<const Block> rows, cudaStream_t stream) {
    buffers_[(patterns_.size() - 1) % 2].upload(rows, stream);
  }
  void clear_rows(cudaStream_t stream) { buffers_[(patterns_.size() - 1) % 2].clear(stream); }

 private:
  [[nodiscard]] float* rows_of(size_t layer) const { return reinterpret_cast<float*>(buffers_[layer % 2].data()); }
  [[nodiscard]] const Buffer<Block>& last() const { return buffers_[(patterns_.size() - 1) % 2]; }

  void average_mirror_images(cudaStream_t stream) {
    for (const std::span<const MirrorPair> pairs : mirrors_) {
      launch("average mirror images", average_mirror_images_kernel, Grid::of_threads(pairs.size()), stream,
             pairs.data(), pairs.size(), rows_of(0));
    }
  }

  void sweep(const RowsView<Term>& mixes, size_t from, size_t to, cudaStream_t stream) {
    launch("sweep the nodes", sweep_kernel, Grid::of_warps(count_), stream, mixes, count_, patterns_[from],
           rows_of(from), patterns_[to], rows_of(to));
  }

  const DeviceField& field_;
  Arena memory_;
  size_t count_, block_count_;
  Float3* positions_;
  NodeHits hits_;
  RowsView<Term> sweep_, sweep_transposed_;
  std::vector<std::span<const MirrorPair>> mirrors_;
  std::vector<PatternView> patterns_;
  Buffer<Block> buffers_[2];  // for the even layers, and for the odd
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
