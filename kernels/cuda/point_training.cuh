// Training the formula at points that the GPU draws itself, or that a loss on poses measures.
#pragma once

#include "cuda/node_passes.cuh"
#include "cuda/operations/loss.cuh"
#include "cuda/operations/pose_loss.cuh"
#include "cuda/step_queue.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {

class CudaPointTraining final : public PointTraining {
 public:
  /// It adds to `gradient`, and to kSliceSize `losses`.
  CudaPointTraining(int gpu, const DeviceField& field, std::span<const Ball> pool, StepQueue& queue, Gradient gradient,
                    float* losses, cudaStream_t stream)
      : home_(gpu),
        stream_(stream),
        field_(field),
        queue_(queue),
        gradient_(gradient),
        losses_(losses),
        pool_size_(static_cast<uint32_t>(pool.size())) {
    field.make_room_for_lookups();
    pool_.upload(pool, stream);
    home_.end_construction();
  }

  ~CudaPointTraining() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_);
    queue_.clear();
    queue_.forget_graph();
  }

  void add_smoothness(const EnergySpec& spec, uint32_t step) override {
    const UseGpu use = home_.use();
    queue_.set_step(step);
    queue_.add(StepQueue::Stage::differences, spec,
               [this, spec](cudaStream_t stream) { record_smoothness(spec, stream); });
  }

  void set_poses(const PoseState& state) override {
    const UseGpu use = home_.use();
    cages_.upload(state.cages, stream_);
    cage_moments_.upload(state.cage_moments, stream_);
    turns_.upload(state.turns, stream_);
  }

  [[nodiscard]] PoseState poses() override {
    const UseGpu use = home_.use();
    const auto whole = [this](const auto& buffer) { return buffer.download(buffer.capacity(), stream_); };
    return {whole(cages_), whole(cage_moments_), whole(turns_)};
  }

  void add_pose_loss(const NodeGraph& graph, const PoseProblem& problem, const PoseRates& rates) override {
    const UseGpu use = home_.use();
    NodePasses passes(field_, graph, stream_);
    Arena memory(stream_);
    PoseView view = problem.place(memory);
    const size_t value_count = kBlockSize * passes.block_count();
    view.pattern = passes.last_pattern();
    view.weights = passes.rows();
    view.weight_gradients = memory.zeros<float>(value_count);
    view.moments = cage_moments_.data();
    view.turns = turns_.data();
    view.turn_rate = rates.turns;
    Float3* cages = view.sources + size_t{view.node_count} * view.pose_count;
    copy_on_device(cages_.data(), cages_.capacity(), cages);
    passes.forward(false, stream_);
    launch_pose_loss(view, memory.copy(std::array{StepConstants{0, {}, rates.cages}}), losses_, stream_);
    copy_on_device(cages, cages_.capacity(), cages_.data());
    copy_on_device(view.weight_gradients, value_count, passes.rows());
    passes.backward(gradient_, stream_);
    memory.wait();
  }

 private:
  template <class T>
  void copy_on_device(const T* source, size_t count, T* target) const {
    if (count > 0) check(cudaMemcpyAsync(target, source, count * sizeof(T), cudaMemcpyDeviceToDevice, stream_), "copy");
  }

  void record_smoothness(const EnergySpec& spec, cudaStream_t stream) {
    const int size = 2 * spec.pairs;
    for (int first = 0; first < spec.sample_count; first += kSliceSize / size) {
      Batch batch = field_.slice(static_cast<size_t>(spec.sample_count - first) * size);
      batch.losses = losses_;
      launch("draw samples", sample_kernel, Grid::of_threads(batch.count / size), stream, spec, pool_.data(),
             pool_size_, queue_.constants(), first, batch);
      field_.forward(batch, {.mollifier = spec.mollifier, .exact = false}, stream, size);
      launch("compute the loss", difference_loss_kernel, Grid::of_warps(batch.count), stream, field_.geometry(), spec,
             batch);
      field_.backward(batch, gradient_, stream);
    }
  }

  Residence home_;
  cudaStream_t stream_;
  const DeviceField& field_;
  StepQueue& queue_;
  Gradient gradient_;
  float* losses_;
  Buffer<Ball> pool_;
  uint32_t pool_size_;
  Buffer<Float3> cages_;
  Buffer<VectorMoments> cage_moments_;
  Buffer<TrainedTurn> turns_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
