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
        stream_(stream),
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
  void forward(bool exact) {
    buffers_[current_].clear(stream_);
    for (size_t first = 0; first < count_; first += kSliceSize) {
      const Batch batch = field_.slice(count_ - first, positions_.data() + first);
      field_.run_network(batch, exact, stream_);
      launch("blend at nodes", blend_nodes_kernel, Grid::of_warps(batch.count), stream_, field_.device_layout(),
             field_.geometry(), field_.parameters(), batch, first, hits(), rows());
    }
    average_mirror_images();
    for (size_t layer = 1; layer < patterns_.size(); ++layer) sweep(sweep_, layer - 1, layer);
  }

  /// Takes the gradient for the weights in rows(), and adds the parameters' to `gradient`.
  void backward(Gradient gradient) {
    for (size_t layer = patterns_.size() - 1; layer > 0; --layer) sweep(sweep_transposed_, layer, layer - 1);
    average_mirror_images();
    for (size_t first = 0; first < count_; first += kSliceSize) {
      const Batch batch = field_.slice(count_ - first, positions_.data() + first);
      field_.run_network(batch, false, stream_);
      launch("run the blend at nodes backward", blend_nodes_backward_kernel, Grid::of_warps(batch.count), stream_,
             field_.device_layout(), field_.geometry(), field_.parameters(), batch, first, hits(), rows(), gradient);
      field_.run_network_backward(batch, gradient, stream_);
    }
  }

  [[nodiscard]] float* rows() const { return reinterpret_cast<float*>(buffers_[current_].data()); }
  [[nodiscard]] size_t block_count() const { return block_count_; }
  [[nodiscard]] DevicePattern last_pattern() const { return patterns_.back().view(); }
  [[nodiscard]] std::vector<Block> download() const { return buffers_[current_].download(block_count_, stream_); }
  void clear_rows() { buffers_[current_].clear(stream_); }

 private:
  [[nodiscard]] NodeHits hits() const {
    return {hit_starts_.data(), hits_.data(),      shares_.data(),
            slopes_.data(),     constants_.view(), patterns_.front().view()};
  }

  void average_mirror_images() {
    for (const Buffer<MirrorPair>& pairs : mirrors_) {
      launch("average mirror images", average_mirror_images_kernel, Grid::of_threads(pairs.capacity()), stream_,
             pairs.data(), pairs.capacity(), rows());
    }
  }

  void sweep(const RowStore& mixes, size_t from, size_t to) {
    const float* input = rows();
    current_ = 1 - current_;
    launch("sweep the nodes", sweep_kernel, Grid::of_warps(count_), stream_, mixes.view(), count_,
           patterns_[from].view(), input, patterns_[to].view(), rows());
  }

  const DeviceField& field_;
  cudaStream_t stream_;
  size_t count_, block_count_;
  Buffer<Float3> positions_;
  Buffer<uint32_t> hit_starts_;
  Buffer<Hit> hits_;
  Buffer<float> shares_, slopes_;
  RowStore constants_, sweep_, sweep_transposed_;
  std::deque<Buffer<MirrorPair>> mirrors_;
  std::deque<PatternStore> patterns_;
  Buffer<Block> buffers_[2];
  int current_ = 0;
};

class CudaNodeTraining final : public NodeTraining {
 public:
  /// It adds to `gradient`, and to kSliceSize `losses`.
  CudaNodeTraining(const DeviceField& field, const NodeGraph& graph, Gradient gradient, float* losses,
                   cudaStream_t stream)
      : stream_(stream),
        passes_(field, graph, stream),
        gradient_(gradient),
        losses_(losses),
        for_weights_(passes_.block_count()) {
    for_weights_.clear(stream);
  }

  void forward() override { passes_.forward(false); }
  [[nodiscard]] std::span<const Block> weights() override { return host_weights_ = passes_.download(); }

  void set_samples(std::shared_ptr<const EnergySamples> pool) override {
    samples_.upload(pool->samples, stream_);
    term_starts_.upload(pool->term_starts, stream_);
    terms_.upload(pool->terms, stream_);
    sample_pattern_.upload(pool->pattern, stream_);
    vertices_.upload(pool->vertices, stream_);
    pool_ = {static_cast<uint32_t>(pool->samples.size()),
             pool->rounds,
             samples_.data(),
             term_starts_.data(),
             terms_.data(),
             sample_pattern_.view(),
             vertices_.data()};
  }

  void add_energy(const Smoothness& spec, uint32_t step) override {
    launch("measure the energy", sample_energy_kernel, Grid::of_warps(pool_.count > 0 ? spec.sample_count : 0), stream_,
           spec, pool_, step, passes_.last_pattern(), passes_.rows(), values_of(for_weights_), losses_);
  }

  void add_gradient(std::span<const Block> gradient) override {
    given_.upload(gradient, stream_);
    add(values_of(given_), values_of(for_weights_));
  }

  void backward() override {
    passes_.clear_rows();
    add(values_of(for_weights_), passes_.rows());
    for_weights_.clear(stream_);
    passes_.backward(gradient_);
  }

 private:
  static float* values_of(const Buffer<Block>& blocks) { return reinterpret_cast<float*>(blocks.data()); }

  void add(const float* values, float* sums) {
    const size_t count = kBlockSize * passes_.block_count();
    launch("add gradients", add_values_kernel, Grid::of_threads(count), stream_, values, count, sums);
  }

  cudaStream_t stream_;
  NodePasses passes_;
  Gradient gradient_;
  float* losses_;
  Buffer<Block> for_weights_, given_;
  std::vector<Block> host_weights_;

  Buffer<EnergySample> samples_;
  Buffer<uint32_t> term_starts_;
  Buffer<SlopeTerm> terms_;
  PatternStore sample_pattern_;
  Buffer<Block> vertices_;
  DeviceSamples pool_{};
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
