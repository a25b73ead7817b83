// Training through the nodes. Unless the host asks for the weights, nothing crosses the bus in a step.
#pragma once

#include "cuda/node_passes.cuh"
#include "cuda/operations/pose_loss.cuh"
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
        samples_memory_(stream),
        poses_memory_(stream) {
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

  [[nodiscard]] std::span<const Block> weights() override {
    const UseGpu use = home_.use();
    queue_.flush();
    return host_weights_ = passes_.download(stream_);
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

  void set_poses(const PoseProblem& problem) override {
    const UseGpu use = home_.use();
    poses_ = problem.place(renew(poses_memory_));
    poses_.pattern = passes_.last_pattern();
    poses_.weights = passes_.rows();
    poses_.weight_gradients = values_of(for_weights_);
  }

  void add_pose_loss(const AdamStep& cage_step) override {
    queue_.set_cage_adam(cage_step);
    queue_.add(Stage::pose_loss, {},
               [this](cudaStream_t stream) { launch_pose_loss(poses_, queue_.constants(), losses_, stream); });
  }

  [[nodiscard]] std::vector<Float3> posed_cages() override {
    const UseGpu use = home_.use();
    queue_.flush();
    const size_t poses = poses_.pose_count;
    return copy_to_host(poses_.sources + poses_.node_count * poses, poses_.column_count * poses, stream_);
  }

  void add_gradient(std::span<const Block> gradient) override {
    const UseGpu use = home_.use();
    queue_.flush();
    given_.upload(gradient, stream_);
    add(values_of(given_), values_of(for_weights_), stream_);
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
  Buffer<Block> for_weights_, given_;
  std::vector<Block> host_weights_;
  Arena samples_memory_, poses_memory_;
  std::shared_ptr<const ResidentSamples> resident_samples_;
  DeviceSamples pool_{};
  PoseView poses_{};
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
