// A stream, with networks and arrays on it.
#pragma once

#include "cuda/device_network.cuh"
#include "cuda/operations/reweighing.cuh"
#include "workbench.hpp"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class CudaNetwork final : public Network {
 public:
  CudaNetwork(const NetworkLayout& layout, const OptimizerState& state, int gpu, cudaStream_t stream)
      : home_(gpu),
        stream_(stream),
        network_(layout, state.parameters, false, stream),
        optimizer_(network_, state.mean, state.variance, stream),
        constants_(1) {
    home_.end_construction();
  }
  ~CudaNetwork() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_);
  }

  void forward(const NetworkInputs& inputs, PerPoint* outputs) override {
    for_each_slice(inputs, [&](const NetworkBatch& batch, size_t first_group) {
      launch("run the head", head_kernel, Grid::of_warps(batch.count / kGroupSize), stream_, network_.device_layout(),
             network_.parameters(), batch, inputs.rows, first_group, outputs);
    });
  }

  void backward(const NetworkInputs& inputs, const PerPoint* gradients) override {
    for_each_slice(inputs, [&](const NetworkBatch& batch, size_t first_group) {
      launch("run the head backward", head_backward_kernel, Grid::of_warps(batch.count / kGroupSize), stream_,
             network_.device_layout(), network_.parameters(), batch, inputs.rows, first_group, gradients,
             optimizer_.pending());
      network_.run_layers_backward(batch, optimizer_.pending(), stream_);
    });
  }

  void step(const AdamStep& adam) override {
    const UseGpu use = home_.use();
    launch("start a step", set_constants_kernel, {1, 1, 1}, stream_, StepConstants{0, adam, {}}, constants_.data());
    optimizer_.step(constants_.data(), stream_);
  }

  [[nodiscard]] OptimizerState state() const override {
    const UseGpu use = home_.use();
    return optimizer_.state(stream_);
  }
  [[nodiscard]] std::vector<float> pending_gradient() const override {
    const UseGpu use = home_.use();
    return optimizer_.download_gradient(stream_);
  }

 private:
  /// Runs the layers on each slice, and then calls finish(batch, its first group).
  template <class Finish>
  void for_each_slice(const NetworkInputs& inputs, const Finish& finish) {
    VBC_ASSERT(inputs.count % kGroupSize == 0);
    const UseGpu use = home_.use();
    const size_t width = network_.layout().level_count > 0 ? 3 : network_.layout().dimension;
    for (size_t first = 0; first < inputs.count; first += kSliceSize) {
      NetworkBatch batch = network_.batch();
      batch.count = static_cast<int32_t>(lesser<size_t>(inputs.count - first, kSliceSize));
      batch.points = reinterpret_cast<Float3*>(const_cast<float*>(inputs.values) + first * width);
      network_.run_layers(batch, true, stream_);
      finish(batch, first / kGroupSize);
    }
  }

  Residence home_;
  cudaStream_t stream_;
  DeviceNetwork network_;
  DeviceOptimizer optimizer_;
  Buffer<StepConstants> constants_;
};

class CudaWorkbench final : public Workbench {
 public:
  /// A null `stream` gets one of its own.
  CudaWorkbench(void* stream, int gpu)
      : home_(gpu), stream_(stream != nullptr ? static_cast<cudaStream_t>(stream) : own_stream_.get()) {
    home_.end_construction();
  }
  ~CudaWorkbench() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_);
  }

  [[nodiscard]] std::shared_ptr<void> allocate(size_t bytes) override {
    const UseGpu use = home_.use();
    const auto owner = std::make_shared<OwnedBuffer<char>>(home_.gpu(), bytes);
    owner->buffer.clear(stream_);
    return {owner, owner->buffer.data()};
  }
  void upload(const void* source, size_t bytes, void* target) override {
    copy(target, source, bytes, cudaMemcpyHostToDevice);
  }
  void download(const void* source, size_t bytes, void* target) override {
    copy(target, source, bytes, cudaMemcpyDeviceToHost);
  }

  [[nodiscard]] std::unique_ptr<Network> network(const NetworkLayout& layout, const OptimizerState& state) override {
    const UseGpu use = home_.use();
    return std::make_unique<CudaNetwork>(layout, state, home_.gpu(), stream_);
  }

  void run(ReweighStage stage, const ReweighView& view) override {
    const UseGpu use = home_.use();
    const size_t count = item_count(view, stage);
    launch("reweigh", reweigh_kernel, Grid::of_threads(count * kGroupSize), stream_, stage, view, count);
  }

 private:
  void copy(void* target, const void* source, size_t bytes, cudaMemcpyKind kind) {
    const UseGpu use = home_.use();
    Staging::current->copy(target, source, bytes, kind, stream_);
  }

  Residence home_;
  Stream own_stream_;
  cudaStream_t stream_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
