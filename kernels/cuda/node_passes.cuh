// A graph of nodes in device memory, and its forward and backward passes.
#pragma once

#include <deque>

#include "cuda/device_field.cuh"
#include "cuda/nodes.cuh"
#include "cuda/rows.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// Owns a DevicePattern.
class PatternStore {
 public:
  void upload(const BlockPattern& pattern, cudaStream_t stream) {
    starts_.upload(pattern.starts, stream);
    blocks_.upload(pattern.blocks, stream);
  }
  [[nodiscard]] DevicePattern view() const { return {starts_.data(), blocks_.data()}; }

 private:
  Buffer<uint32_t> starts_;
  Buffer<uint16_t> blocks_;
};

class NodePasses {
 public:
  NodePasses(const DeviceField& field, const NodeGraph& graph, cudaStream_t stream)
      : field_(field),
        count_(graph.size()),
        block_count_(graph.patterns.back().blocks.size()),
        shares_(graph.hits.size()),
        slopes_(graph.hits.size()),
        buffers_{Buffer<Block>(block_count_), Buffer<Block>(block_count_)} {
    positions_.upload(graph.positions, stream);
    hit_starts_.upload(graph.hit_starts, stream);
    hits_.upload(graph.hits, stream);
    constants_.upload(graph.constants, stream);
    for (const std::vector<MirrorPair>& pairs : graph.mirrors) mirrors_.emplace_back().upload(pairs, stream);
    sweep_.upload(graph.sweep, stream);
    sweep_transposed_.upload(graph.sweep_transposed, stream);
    for (const BlockPattern& pattern : graph.patterns) patterns_.emplace_back().upload(pattern, stream);
  }

  /// `exact` is for results, which never use half precision.
  void forward(bool exact, cudaStream_t stream) {
    buffers_[0].clear(stream);
    for (size_t first = 0; first < count_; first += kSliceSize) {
      const Batch batch = field_.slice(count_ - first, positions_.data() + first);
      field_.run_network(batch, exact, stream);
      launch("blend at nodes", blend_nodes_kernel, Grid::of_warps(batch.count), stream, field_.device_layout(),
             field_.geometry(), field_.parameters(), batch, first, hits(), rows_of(0));
    }
    average_mirror_images(stream);
    for (size_t layer = 1; layer < patterns_.size(); ++layer) sweep(sweep_, layer - 1, layer, stream);
  }

  /// Takes the gradient for the weights in rows(), and adds the parameters' to `gradient`.
  void backward(Gradient gradient, cudaStream_t stream) {
    for (size_t layer = patterns_.size() - 1; layer > 0; --layer) sweep(sweep_transposed_, layer, layer - 1, stream);
    average_mirror_images(stream);
    for (size_t first = 0; first < count_; first += kSliceSize) {
      const Batch batch = field_.slice(count_ - first, positions_.data() + first);
      field_.run_network(batch, false, stream);
      launch("run the blend at nodes backward", blend_nodes_backward_kernel, Grid::of_warps(batch.count), stream,
             field_.device_layout(), field_.geometry(), field_.parameters(), batch, first, hits(), rows_of(0),
             gradient);
      field_.run_network_backward(batch, gradient, stream);
    }
  }

  [[nodiscard]] float* rows() const { return rows_of(patterns_.size() - 1); }
  [[nodiscard]] size_t block_count() const { return block_count_; }
  [[nodiscard]] DevicePattern last_pattern() const { return patterns_.back().view(); }
  [[nodiscard]] std::vector<Block> download(cudaStream_t stream) const { return last().download(block_count_, stream); }
  void clear_rows(cudaStream_t stream) { buffers_[(patterns_.size() - 1) % 2].clear(stream); }

 private:
  [[nodiscard]] float* rows_of(size_t layer) const { return reinterpret_cast<float*>(buffers_[layer % 2].data()); }
  [[nodiscard]] const Buffer<Block>& last() const { return buffers_[(patterns_.size() - 1) % 2]; }
  [[nodiscard]] NodeHits hits() const {
    return {hit_starts_.data(), hits_.data(),      shares_.data(),
            slopes_.data(),     constants_.view(), patterns_.front().view()};
  }

  void average_mirror_images(cudaStream_t stream) {
    for (const Buffer<MirrorPair>& pairs : mirrors_) {
      launch("average mirror images", average_mirror_images_kernel, Grid::of_threads(pairs.capacity()), stream,
             pairs.data(), pairs.capacity(), rows_of(0));
    }
  }

  void sweep(const RowStore& mixes, size_t from, size_t to, cudaStream_t stream) {
    launch("sweep the nodes", sweep_kernel, Grid::of_warps(count_), stream, mixes.view(), count_,
           patterns_[from].view(), rows_of(from), patterns_[to].view(), rows_of(to));
  }

  const DeviceField& field_;
  size_t count_, block_count_;
  Buffer<Float3> positions_;
  Buffer<uint32_t> hit_starts_;
  Buffer<Hit> hits_;
  Buffer<float> shares_, slopes_;
  RowStore constants_, sweep_, sweep_transposed_;
  std::deque<Buffer<MirrorPair>> mirrors_;
  std::deque<PatternStore> patterns_;
  Buffer<Block> buffers_[2];  // for the even layers, and for the odd
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
