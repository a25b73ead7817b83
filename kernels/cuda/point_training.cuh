// Training the formula at points that the GPU draws itself, or that the host gives it.
#pragma once

#include "cuda/node_passes.cuh"
#include "cuda/operations/loss.cuh"
#include "cuda/operations/row_store.cuh"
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

  void add_gradient(std::span<const Float3> points, const SparseRows& gradient) override {
    const UseGpu use = home_.use();
    points_.upload(points, stream_);
    rows_.upload(gradient, stream_);
    for (size_t first = 0; first < points.size(); first += kSliceSize) {
      const Batch batch = field_.slice(points.size() - first, points_.data() + first);
      field_.forward(batch, {}, stream_);
      launch("load a gradient", given_gradient_kernel, Grid::of_warps(batch.count), stream_, rows_.view(), first,
             batch);
      field_.backward(batch, gradient_, stream_);
    }
  }

  void add_gradient(const NodeGraph& graph, std::span<const Block> gradient) override {
    const UseGpu use = home_.use();
    NodePasses passes(field_, graph, stream_);
    passes.forward(false, stream_);
    passes.upload_rows(gradient, stream_);
    passes.backward(gradient_, stream_);
    check(cudaStreamSynchronize(stream_), "run its kernels");  // before their memory goes
  }

 private:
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
  Buffer<Float3> points_;
  RowStore rows_;
};

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
