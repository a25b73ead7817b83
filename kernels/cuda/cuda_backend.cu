// Runs the CUDA kernels behind the Backend interface.
#include <mutex>

#include "cuda/average.cuh"
#include "cuda/loss.cuh"
#include "cuda/node_passes.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {
namespace {

/// Each host thread has its own current GPU. This makes it ours for a while.
class UseDevice {
 public:
  explicit UseDevice(int device) : previous_(current()) { check(cudaSetDevice(device), "select the GPU"); }
  UseDevice(const UseDevice&) = delete;
  UseDevice& operator=(const UseDevice&) = delete;
  ~UseDevice() { cudaSetDevice(previous_); }

  static int current() {
    int device = 0;
    check(cudaGetDevice(&device), "find the current GPU");
    return device;
  }

 private:
  int previous_;
};

class CudaBackend final : public Backend {
 public:
  CudaBackend(const Layout& layout, const Geometry& geometry, std::span<const float> parameters, bool tensor_cores,
              void* stream)
      : stream_(stream != nullptr ? static_cast<cudaStream_t>(stream) : own_stream_.get()),
        field_(layout, geometry, parameters, tensor_cores, stream_) {}

  [[nodiscard]] SparseRows evaluate(std::span<const Float3> points, int /*threads*/) const override {
    const std::lock_guard lock(mutex_);
    const UseDevice use(device_);
    points_.upload(points, stream_);
    evaluate_into_rows(points_.data(), points.size());
    return rows_.download(stream_);
  }

  [[nodiscard]] std::vector<Block> evaluate_nodes(const NodeGraph& graph, int /*threads*/) const override {
    const std::lock_guard lock(mutex_);
    const UseDevice use(device_);
    NodePasses passes(field_, graph, stream_);
    passes.forward(true);
    return passes.download();
  }

  [[nodiscard]] bool can_average() const override { return true; }

  [[nodiscard]] SparseRows average(std::span<const Ball> balls) const override {
    const std::lock_guard lock(mutex_);
    const UseDevice use(device_);
    constexpr size_t kBallsAtOnce = 4096;  // each has up to 350 nodes
    averages_.upload({}, stream_);
    for (size_t first = 0; first < balls.size(); first += kBallsAtOnce) {
      const std::span<const Ball> part = balls.subspan(first, lesser(kBallsAtOnce, balls.size() - first));
      const size_t node_count = stencils_.build(part, field_.layout().dimension, stream_);
      evaluate_into_rows(stencils_.nodes(), node_count);
      const Batch batch = field_.slice(part.size());
      stencils_.mix(rows_.view(), field_.geometry().vertex_count, batch.weights, stream_);
      averages_.append(batch.weights, batch.count, stream_);
    }
    return averages_.download(stream_);
  }

  void begin_training(std::span<const float> mean, std::span<const float> variance, std::span<const Ball> pool,
                      int /*threads*/) override {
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
    constants_.reserve(1);
    losses_.reserve(kSliceSize + 1);  // the last is for their sum
    losses_.clear(stream_);
  }

  [[nodiscard]] std::unique_ptr<NodeTraining> train_nodes(std::shared_ptr<const NodeGraph> graph) override {
    return std::make_unique<CudaNodeTraining>(field_, *graph, pending(), losses_.data(), stream_);
  }

  /// Waits for update(), so that the two can be one graph.
  void add_smoothness(const Smoothness& spec, uint32_t step) override {
    run_deferred();
    deferred_ = {spec, step};
  }

  void add_gradient(std::span<const Float3> points, const SparseRows& gradient) override {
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
    set_constants({deferred_ ? deferred_->step : 0, adam});
    if (!deferred_) return record_update(stream_);
    const Smoothness spec = deferred_->spec;
    deferred_.reset();
    if (!step_graph_ || spec != graph_spec_) {
      step_graph_.emplace([&](cudaStream_t stream) {
        record_smoothness(spec, stream);
        record_update(stream);
      });
      graph_spec_ = spec;
    }
    step_graph_->replay(stream_);
  }

  double take_loss() override {
    run_deferred();
    run_primitive(cub_sum, storage_, losses_.data(), losses_.data() + kSliceSize, kSliceSize, stream_);
    const float loss = losses_.at(kSliceSize, stream_);
    losses_.clear(stream_);
    return loss;
  }

  [[nodiscard]] std::vector<float> pending_gradient() override {
    run_deferred();
    return gradient_.download(gradient_.capacity(), stream_);
  }

  [[nodiscard]] OptimizerState state() const override {
    return {copy_to_host(field_.parameters(), field_.layout().parameter_count, stream_),
            mean_.download(mean_.capacity(), stream_), variance_.download(variance_.capacity(), stream_)};
  }

 private:
  struct Deferred {
    Smoothness spec;
    uint32_t step;
  };

  [[nodiscard]] Gradient pending() const { return {gradient_.data(), touched_.data()}; }

  void evaluate_into_rows(Float3* points, size_t count) const {
    rows_.upload({}, stream_);
    for (size_t first = 0; first < count; first += kSliceSize) {
      const Batch batch = field_.slice(count - first, points + first);
      field_.forward(batch, {.mollifier = {}, .exact = true}, stream_);
      rows_.append(batch.weights, batch.count, stream_);
    }
  }

  void set_constants(const StepConstants& values) {
    launch("start a step", set_constants_kernel, {1, 1, 1}, stream_, values, constants_.data());
  }

  void run_deferred() {
    if (!deferred_) return;
    set_constants({deferred_->step, {}});
    record_smoothness(deferred_->spec, stream_);
    deferred_.reset();
  }

  void record_smoothness(const Smoothness& spec, cudaStream_t stream) {
    const int size = 2 * spec.pairs;
    for (int first = 0; first < spec.sample_count; first += kSliceSize / size) {
      Batch batch = field_.slice(static_cast<size_t>(spec.sample_count - first) * size);
      batch.losses = losses_.data();
      launch("draw samples", sample_kernel, Grid::of_threads(batch.count / size), stream, spec, pool_.data(),
             pool_size_, constants_.data(), first, batch);
      field_.forward(batch, {.mollifier = spec.mollifier, .exact = false}, stream, size);
      launch("compute the loss", difference_loss_kernel, Grid::of_warps(batch.count), stream, field_.geometry(), spec,
             batch);
      field_.backward(batch, pending(), stream);
    }
  }

  void record_update(cudaStream_t stream) {
    field_.update(constants_.data(), pending(), mean_.data(), variance_.data(), stream);
    touched_.clear(stream);
  }

  int device_ = UseDevice::current();
  Stream own_stream_;
  cudaStream_t stream_;
  DeviceField field_;

  // Evaluation shares one slice's memory, so threads take turns.
  mutable std::mutex mutex_;
  mutable Buffer<Float3> points_;
  mutable RowStore rows_, averages_;
  mutable DeviceStencils stencils_;

  Buffer<float> mean_, variance_, gradient_, losses_;
  Buffer<uint8_t> touched_;
  Buffer<Ball> pool_;
  uint32_t pool_size_ = 0;
  Buffer<StepConstants> constants_;
  Buffer<char> storage_;
  std::optional<Deferred> deferred_;
  std::optional<Graph> step_graph_;
  Smoothness graph_spec_{};
};

class CudaDeformer final : public Deformer {
 public:
  CudaDeformer(const SparseRows& weights, std::span<const float> offsets) : count_(weights.size()) {
    const Stream stream;
    weights_.upload(weights, stream.get());
    offsets_.upload(offsets, stream.get());
    check(cudaStreamSynchronize(stream.get()), "copy a binding to the GPU");
  }

  void deform(const float* cage, size_t cage_stride, float* deformed, size_t deformed_stride,
              void* stream) const override {
    launch("deform", deform_kernel, Grid::of_threads(count_ * kLanesPerDeformedPoint),
           static_cast<cudaStream_t>(stream), weights_.view(), count_, offsets_.data(), cage, cage_stride, deformed,
           deformed_stride);
  }

 private:
  size_t count_;
  RowStore weights_;
  Buffer<float> offsets_;
};

CudaStatus status() {
  int count = 0, driver = 0;
  if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0) return {false, "no NVIDIA driver is installed"};
  try {
    check(cudaGetDeviceCount(&count), "find a GPU");
    cudaDeviceProp properties{};
    check(cudaGetDeviceProperties(&properties, UseDevice::current()), "query the GPU");
    const int architecture = 10 * properties.major + properties.minor;
    const std::string name = std::string(properties.name) + " (sm_" + std::to_string(architecture) + ")";
    return {architecture >= 75, architecture >= 75 ? name : name + " is older than sm_75"};
  } catch (const Error& error) {
    return {false, error.what()};
  }
}

}  // namespace

const CudaApi& api() {
  static constexpr CudaApi kApi{
      status,
      [](const Layout& layout, const Geometry& geometry, std::span<const float> parameters, bool tensor_cores,
         void* stream) -> std::unique_ptr<Backend> {
        return std::make_unique<CudaBackend>(layout, geometry, parameters, tensor_cores, stream);
      },
      [](const SparseRows& weights, std::span<const float> offsets) -> std::unique_ptr<Deformer> {
        return std::make_unique<CudaDeformer>(weights, offsets);
      }};
  return kApi;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
