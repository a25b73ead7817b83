// Training through the nodes. Nothing crosses the bus in a step.
#pragma once

#include "cuda/node_passes.cuh"
#include "cuda/step_queue.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class CudaNodeTraining final : public NodeTraining {
 public:
  /// It adds to `gradient`, and to kSliceSize `losses`.
  CudaNodeTraining(int gpu, const DeviceField& field, const NodeGraph& graph, StepQueue& queue, Gradient gradient,
                   float* losses, cudaStream_t stream)
      : home_(gpu),
        stream_(stream),
        queue_(queue),
        passes_(field, graph, stream),
        gradient_(gradient),
        losses_(losses),
        for_weights_(passes_.block_count()),
        samples_memory_(stream) {
    for_weights_.clear(stream);
    home_.end_construction();
  }

  ~CudaNodeTraining() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_);
    queue_.clear();
    queue_.forget_graph();
  }

  void forward() override {
    queue_.add(Stage::forward, {}, [this](cudaStream_t stream) { passes_.forward(false, stream); });
  }

  void set_samples(std::shared_ptr<const EnergySamples> pool) override {
    const UseGpu use = home_.use();
    Arena& memory = renew(samples_memory_);
    resident_samples_ = pool->resident;
    if (resident_samples_) {
      pool_ = static_cast<const CudaSamples&>(*resident_samples_).view();
      return;
    }
    pool_ = {static_cast<uint32_t>(pool->samples.size()),
             pool->rounds,
             memory.copy(pool->samples),
             pool->terms.copy_to(memory),
             pool->pattern.copy_to(memory),
             memory.copy(pool->vertices)};
  }

  void add_energy(const EnergySpec& spec, uint32_t step) override {
    const UseGpu use = home_.use();
    queue_.set_step(step);
    queue_.add(Stage::node_energy, spec, [this, spec](cudaStream_t stream) {
      launch("measure the energy", sample_energy_kernel, Grid::of_warps(pool_.count > 0 ? spec.sample_count : 0),
             stream, spec, pool_, queue_.constants(), passes_.last_pattern(), passes_.rows(), values_of(for_weights_),
             losses_);
    });
  }

  void backward() override {
    queue_.add(Stage::backward, {}, [this](cudaStream_t stream) {
      passes_.clear_rows(stream);
      add(values_of(for_weights_), passes_.rows(), stream);
      for_weights_.clear(stream);
      passes_.backward(gradient_, stream);
    });
  }

 private:
  using Stage = StepQueue::Stage;

  static float* values_of(const Buffer<Block>& blocks) { return reinterpret_cast<float*>(blocks.data()); }

  void add(const float* values, float* sums, cudaStream_t stream) {
    const size_t count = kBlockSize * passes_.block_count();
    launch("add gradients", add_values_kernel, Grid::of_threads(count), stream, values, count, sums);
  }

  /// Empties the memory, once nothing that is waiting or running needs it.
  Arena& renew(Arena& memory) {
    queue_.flush();
    check(cudaStreamSynchronize(stream_), "run its kernels");
    queue_.forget_graph();
    return memory = Arena(stream_);
  }

  Residence home_;
  cudaStream_t stream_;
  StepQueue& queue_;
  NodePasses passes_;
  Gradient gradient_;
  float* losses_;
  Buffer<Block> for_weights_;
  Arena samples_memory_;
  std::shared_ptr<const ResidentSamples> resident_samples_;
  DeviceSamples pool_{};
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
