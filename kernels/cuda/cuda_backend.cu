// Runs the CUDA kernels behind the Backend interface.
#include <mutex>

#include "cuda/average.cuh"
#include "cuda/loss.cuh"
#include "cuda/node_training.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {
namespace {

class CudaBackend final : public Backend {
 public:
  CudaBackend(const Layout& layout, const Geometry& geometry, std::span<const float> parameters, bool tensor_cores,
              void* stream, int gpu)
      : home_(gpu),
        stream_(stream != nullptr ? static_cast<cudaStream_t>(stream) : own_stream_.get()),
        field_(layout, geometry, parameters, tensor_cores, stream_),
        queue_(stream_) {
    home_.end_construction();
  }

  ~CudaBackend() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_);
  }

  [[nodiscard]] SparseRows evaluate(std::span<const Float3> points, int /*threads*/) const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    points_.upload(points, stream_);
    evaluate_into_rows(points_.data(), points.size());
    return rows_.download(stream_);
  }

  [[nodiscard]] std::vector<Block> evaluate_nodes(const NodeGraph& graph, int /*threads*/) const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    NodePasses passes(field_, graph, stream_);
    passes.forward(true, stream_);
    return passes.download(stream_);
  }

  [[nodiscard]] bool can_average() const override { return true; }

  [[nodiscard]] SparseRows average(std::span<const Ball> balls) const override {
    const std::lock_guard lock(mutex_);
    const UseGpu use = home_.use();
    constexpr size_t kBallsAtOnce = 4096;  // each has up to 350 nodes
    averages_.upload({}, stream_);
    for (size_t first = 0; first < balls.size(); first += kBallsAtOnce) {
      const std::span<const Ball> part = balls.subspan(first, lesser(kBallsAtOnce, balls.size() - first));
      const size_t node_count = quadrature_.build(part, field_.layout().dimension, stream_);
      evaluate_into_rows(quadrature_.nodes(), node_count);
      const Batch batch = field_.slice(part.size());
      quadrature_.mix(rows_.view(), field_.geometry().vertex_count, batch.weights, stream_);
      averages_.append(batch.weights, batch.count, stream_);
    }
    return averages_.download(stream_);
  }

  void begin_training(std::span<const float> mean, std::span<const float> variance, std::span<const Ball> pool,
                      int /*threads*/) override {
    const UseGpu use = home_.use();
    const Layout& layout = field_.layout();
    for (Buffer<float>* buffer : {&mean_, &variance_, &gradient_}) {
      buffer->reserve(layout.parameter_count);
      buffer->clear(stream_);
    }
    mean_.upload(mean, stream_);
    variance_.upload(variance, stream_);
    touched_.reserve(layout.entry_count + layout.head_rows());
    touched_.clear(stream_);
    pool_.upload(pool, stream_);
    pool_size_ = static_cast<uint32_t>(pool.size());
    losses_.reserve(kSliceSize + 1);  // the last is for their sum
    losses_.clear(stream_);
  }

  [[nodiscard]] std::unique_ptr<NodeTraining> train_nodes(std::shared_ptr<const NodeGraph> graph) override {
    return std::make_unique<CudaNodeTraining>(home_.gpu(), field_, *graph, queue_, pending(), losses_.data(), stream_);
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
      field_.backward(batch, pending(), stream_);
    }
  }

  void update(const AdamStep& adam) override {
    const UseGpu use = home_.use();
    queue_.add(StepQueue::Stage::update, {}, [this](cudaStream_t stream) { record_update(stream); });
    queue_.finish(adam);
  }

  double take_loss() override {
    const UseGpu use = home_.use();
    queue_.flush();
    run_primitive(cub_sum, storage_, losses_.data(), losses_.data() + kSliceSize, kSliceSize, stream_);
    const float loss = losses_.at(kSliceSize, stream_);
    losses_.clear(stream_);
    return loss;
  }

  [[nodiscard]] std::vector<float> pending_gradient() override {
    const UseGpu use = home_.use();
    queue_.flush();
    return gradient_.download(gradient_.capacity(), stream_);
  }

  [[nodiscard]] OptimizerState state() const override {
    const UseGpu use = home_.use();
    return {copy_to_host(field_.parameters(), field_.layout().parameter_count, stream_),
            mean_.download(mean_.capacity(), stream_), variance_.download(variance_.capacity(), stream_)};
  }

 private:
  [[nodiscard]] Gradient pending() const { return {gradient_.data(), touched_.data()}; }

  void evaluate_into_rows(Float3* points, size_t count) const {
    rows_.upload({}, stream_);
    for (size_t first = 0; first < count; first += kSliceSize) {
      const Batch batch = field_.slice(count - first, points + first);
      field_.forward(batch, {.mollifier = {}, .exact = true}, stream_);
      rows_.append(batch.weights, batch.count, stream_);
    }
  }

  void record_smoothness(const EnergySpec& spec, cudaStream_t stream) {
    const int size = 2 * spec.pairs;
    for (int first = 0; first < spec.sample_count; first += kSliceSize / size) {
      Batch batch = field_.slice(static_cast<size_t>(spec.sample_count - first) * size);
      batch.losses = losses_.data();
      launch("draw samples", sample_kernel, Grid::of_threads(batch.count / size), stream, spec, pool_.data(),
             pool_size_, queue_.constants(), first, batch);
      field_.forward(batch, {.mollifier = spec.mollifier, .exact = false}, stream, size);
      launch("compute the loss", difference_loss_kernel, Grid::of_warps(batch.count), stream, field_.geometry(), spec,
             batch);
      field_.backward(batch, pending(), stream);
    }
  }

  void record_update(cudaStream_t stream) {
    field_.update(queue_.constants(), pending(), mean_.data(), variance_.data(), stream);
    touched_.clear(stream);
  }

  Residence home_;
  Stream own_stream_;
  cudaStream_t stream_;
  DeviceField field_;

  // Evaluation shares one slice's memory, so threads take turns.
  mutable std::mutex mutex_;
  mutable Buffer<Float3> points_;
  mutable RowStore rows_, averages_;
  mutable DeviceQuadrature quadrature_;

  Buffer<float> mean_, variance_, gradient_, losses_;
  Buffer<uint8_t> touched_;
  Buffer<Ball> pool_;
  uint32_t pool_size_ = 0;
  Buffer<char> storage_;
  StepQueue queue_;
};

class CudaDeformer final : public Deformer {
 public:
  CudaDeformer(const SparseRows& weights, std::span<const float> offsets, int gpu)
      : home_(gpu), count_(weights.size()) {
    {
      const Stream stream;
      weights_.upload(weights, stream.get());
      offsets_.upload(offsets, stream.get());
    }
    home_.release_staging();
    home_.end_construction();
  }
  ~CudaDeformer() override { home_.begin_destruction(); }

  void deform(const float* cage, size_t cage_stride, float* deformed, size_t deformed_stride,
              void* stream) const override {
    const UseGpu use = home_.use();
    launch("deform", deform_kernel, Grid::of_threads(count_ * kLanesPerDeformedPoint),
           static_cast<cudaStream_t>(stream), weights_.view(), count_, offsets_.data(), cage, cage_stride, deformed,
           deformed_stride);
  }

  [[nodiscard]] std::vector<float> deform_through_host(std::span<const float> cage) override {
    const UseGpu use = home_.use();
    const Stream stream;
    Arena memory(stream.get());
    auto* deformed = memory.allocate<float>(3 * count_);
    deform(memory.copy(cage), 3, deformed, 3, stream.get());
    return copy_to_host(deformed, 3 * count_, stream.get());
  }

 private:
  Residence home_;
  size_t count_;
  RowStore weights_;
  Buffer<float> offsets_;
};

CudaStatus status(int gpu) {
  int count = 0, driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0)
    return {.description = "no NVIDIA driver is installed"};
  const cudaError_t counted = cudaGetDeviceCount(&count);
  CudaStatus result{.is_present = counted != cudaErrorNoDevice, .gpu = gpu, .gpu_count = count};
  try {
    check(counted, "find a GPU");
    if (gpu >= count)
      throw DeviceError("there is no GPU " + std::to_string(gpu) + "; they count from 0, and CUDA sees " +
                        std::to_string(count));
    if (gpu < 0) result.gpu = current_gpu();
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, result.gpu), "query the GPU");
    const int architecture = 10 * properties.major + properties.minor;
    result.usable = architecture >= 75;
    result.description = std::string(properties.name) + " (sm_" + std::to_string(architecture) + ", driver for CUDA " +
                         std::to_string(driver / 1000) + "." + std::to_string(driver % 1000 / 10) + ")" +
                         (result.usable ? "" : " is older than sm_75");
  } catch (const Error& error) {
    result.description = error.what();
  }
  return result;
}

}  // namespace

const CudaApi& api() {
  static constexpr CudaApi kApi{
      status,
      [](const Layout& layout, const Geometry& geometry, std::span<const float> parameters, bool tensor_cores,
         void* stream, int gpu) -> std::unique_ptr<Backend> {
        return std::make_unique<CudaBackend>(layout, geometry, parameters, tensor_cores, stream, gpu);
      },
      [](const SparseRows& weights, std::span<const float> offsets, int gpu) -> std::unique_ptr<Deformer> {
        return std::make_unique<CudaDeformer>(weights, offsets, gpu);
      }};
  return kApi;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
