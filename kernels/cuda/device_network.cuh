// A network in device memory: its layers over one slice of a batch, and Adam.
#pragma once

#include "cuda/operations/adam.cuh"
#include "cuda/operations/hash_grid.cuh"
#include "cuda/operations/head.cuh"
#include "cuda/operations/mlp.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

/// The fields put their own blend in place of the head.
class DeviceNetwork {
 public:
  DeviceNetwork(const NetworkLayout& layout, std::span<const float> parameters, bool tensor_cores, cudaStream_t stream)
      : memory_(stream),
        host_layout_(layout),
        layout_(memory_.copy(std::span(&layout, 1))),
        parameters_(memory_.copy(parameters)),
        batch_(allocate_batch()),
        single_({layout_, parameters_, parameters_, 0, 0}, batch_.stride, shared_limit()) {
    if (!tensor_cores) return;
    halves_ = memory_.allocate<__half>(layout.head_matrix - layout.layers[0].matrix);
    half_.emplace(MlpView<TensorCores>{layout_, parameters_, halves_, layout.layers[0].matrix, 0}, batch_.stride,
                  shared_limit());
    refresh_halves(stream);
  }

  [[nodiscard]] const NetworkLayout& layout() const { return host_layout_; }
  [[nodiscard]] const NetworkLayout* device_layout() const { return layout_; }
  [[nodiscard]] const float* parameters() const { return parameters_; }
  /// Without its inputs.
  [[nodiscard]] const NetworkBatch& batch() const { return batch_; }

  /// Up to the last hidden layer. Exact passes, which give results and not gradients, never use half precision.
  void run_layers(const NetworkBatch& batch, bool exact, cudaStream_t stream) const {
    launch("encode points", encode_kernel, encoding_grid(batch), stream, layout_, parameters_, batch);
    half_ && !exact ? half_->forward(batch, stream) : single_.forward(batch, stream);
  }

  void run_layers_backward(const NetworkBatch& batch, Gradient gradient, cudaStream_t stream) const {
    half_ ? half_->backward(batch, gradient.values, stream) : single_.backward(batch, gradient.values, stream);
    launch("run the encoding backward", encode_backward_kernel, encoding_grid(batch), stream, layout_, batch, gradient);
  }

  void update(const StepConstants* constants, Gradient gradient, float* mean, float* variance,
              cudaStream_t stream) const {
    launch("run Adam", adam_kernel, Grid::of_threads(host_layout_.parameter_count), stream, layout_, constants,
           gradient, parameters_, mean, variance);
    refresh_halves(stream);
  }

 private:
  static size_t shared_limit() {
    int bytes = 0;
    check(cudaDeviceGetAttribute(&bytes, cudaDevAttrMaxSharedMemoryPerBlockOptin, current_gpu()), "query the GPU");
    return bytes;
  }

  NetworkBatch allocate_batch() {
    NetworkBatch batch{};
    batch.stride = greater(host_layout_.width, host_layout_.layers[0].inputs);
    batch.activations = memory_.allocate<float>(size_t{kSliceSize} * (host_layout_.layer_count + 1) * batch.stride);
    batch.gradient = memory_.allocate<float>(size_t{kSliceSize} * batch.stride);
    return batch;
  }

  [[nodiscard]] Grid encoding_grid(const NetworkBatch& batch) const {
    return Grid::of_threads(static_cast<size_t>(batch.count) * host_layout_.layers[0].inputs);
  }

  /// The master weights stay in single precision.
  void refresh_halves(cudaStream_t stream) const {
    const size_t first = host_layout_.layers[0].matrix, count = half_ ? host_layout_.head_matrix - first : 0;
    launch("convert weights", to_half_kernel, Grid::of_threads(count), stream, parameters_ + first, count, halves_);
  }

  Arena memory_;
  NetworkLayout host_layout_;
  const NetworkLayout* layout_;
  float* parameters_;
  NetworkBatch batch_;
  FusedMlp<SinglePrecision> single_;
  __half* halves_ = nullptr;
  std::optional<FusedMlp<TensorCores>> half_;
};

/// Adam's moments for a network, and its pending gradient.
class DeviceOptimizer {
 public:
  DeviceOptimizer(const DeviceNetwork& network, std::span<const float> mean, std::span<const float> variance,
                  cudaStream_t stream)
      : network_(network),
        count_(network.layout().parameter_count),
        touched_(network.layout().entry_count + network.layout().outputs) {
    for (Buffer<float>* buffer : {&mean_, &variance_, &gradient_}) {
      buffer->reserve(count_);
      buffer->clear(stream);
    }
    mean_.upload(mean, stream);
    variance_.upload(variance, stream);
    touched_.clear(stream);
  }

  [[nodiscard]] Gradient pending() const { return {gradient_.data(), touched_.data()}; }

  void step(const StepConstants* constants, cudaStream_t stream) {
    network_.update(constants, pending(), mean_.data(), variance_.data(), stream);
    touched_.clear(stream);
  }

  [[nodiscard]] std::vector<float> download_gradient(cudaStream_t stream) const {
    return gradient_.download(count_, stream);
  }
  [[nodiscard]] OptimizerState state(cudaStream_t stream) const {
    return {copy_to_host(network_.parameters(), count_, stream), mean_.download(count_, stream),
            variance_.download(count_, stream)};
  }

 private:
  const DeviceNetwork& network_;
  size_t count_;
  Buffer<float> mean_, variance_, gradient_;
  Buffer<uint8_t> touched_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
