// Runs the CUDA kernels behind the back-end interfaces.
#include "cuda/deformer.cuh"
#include "cuda/formula.cuh"
#include "cuda/node_training.cuh"
#include "cuda/operations/descent.cuh"
#include "cuda/operations/yardsticks.cuh"
#include "cuda/point_training.cuh"
#include "cuda/surveyor.hpp"
#include "cuda/workbench.cuh"

namespace vbc::kernels::VBC_CUDA_NAMESPACE {
namespace {

class CudaTraining final : public Training {
 public:
  CudaTraining(const FormulaParts& network, std::span<const float> mean, std::span<const float> variance, void* stream,
               int gpu)
      : home_(gpu),
        formula_(network, stream, gpu),
        stream_(formula_.stream()),
        field_(formula_.field()),
        optimizer_(field_.network(), mean, variance, stream_),
        queue_(stream_) {
    losses_.reserve(kSliceSize + 1);  // the last is for their sum
    losses_.clear(stream_);
    home_.end_construction();
  }

  ~CudaTraining() override {
    if (home_.begin_destruction()) cudaStreamSynchronize(stream_);
  }

  [[nodiscard]] const Formula& formula() const override { return formula_; }

  [[nodiscard]] std::unique_ptr<PointTraining> at_points(std::span<const Ball> pool) override {
    const UseGpu use = home_.use();
    return std::make_unique<CudaPointTraining>(home_.gpu(), field_, pool, queue_, optimizer_.pending(), losses_.data(),
                                               stream_);
  }

  [[nodiscard]] std::unique_ptr<NodeTraining> at_nodes(std::shared_ptr<const NodeGraph> graph) override {
    const UseGpu use = home_.use();
    return std::make_unique<CudaNodeTraining>(home_.gpu(), field_, *graph, queue_, optimizer_.pending(), losses_.data(),
                                              stream_);
  }

  void update(const AdamStep& adam) override {
    const UseGpu use = home_.use();
    queue_.add(StepQueue::Stage::update, {},
               [this](cudaStream_t stream) { optimizer_.step(queue_.constants(), stream); });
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
    return optimizer_.download_gradient(stream_);
  }

  [[nodiscard]] OptimizerState state() const override {
    const UseGpu use = home_.use();
    return optimizer_.state(stream_);
  }

 private:
  Residence home_;
  CudaFormula formula_;
  cudaStream_t stream_;
  const DeviceField& field_;
  DeviceOptimizer optimizer_;
  Buffer<float> losses_;
  Buffer<char> storage_;
  StepQueue queue_;
};

class CudaBackend final : public Backend {
 public:
  CudaBackend(void* stream, int gpu) : stream_(stream), gpu_(gpu) {}

  [[nodiscard]] std::unique_ptr<Surveyor> surveyor(const CageArrays& cage, int /*threads*/) const override {
    return make_surveyor(cage, gpu_);
  }

  [[nodiscard]] std::unique_ptr<Formula> formula(const FormulaParts& network) const override {
    return std::make_unique<CudaFormula>(network, stream_, gpu_);
  }

  [[nodiscard]] std::unique_ptr<Training> training(const FormulaParts& network, std::span<const float> mean,
                                                   std::span<const float> variance, int /*threads*/) const override {
    return std::make_unique<CudaTraining>(network, mean, variance, stream_, gpu_);
  }

  [[nodiscard]] std::unique_ptr<Workbench> workbench(int /*threads*/) const override {
    return std::make_unique<CudaWorkbench>(stream_, gpu_);
  }

  [[nodiscard]] DeviceLimits limits() const override { return measure_limits(gpu_); }

 private:
  void* stream_;
  int gpu_;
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
      [](void* stream, int gpu) -> std::unique_ptr<Backend> { return std::make_unique<CudaBackend>(stream, gpu); },
      [](std::string_view tiles, int gpu) -> std::unique_ptr<Deformer> {
        return std::make_unique<CudaDeformer>(tiles, gpu);
      },
      [](const ElasticProblem& problem, int gpu) -> std::unique_ptr<Descender> {
        return std::make_unique<CudaDescender>(problem, gpu);
      },
      [](const void* memory, size_t size, int gpu, void* stream) {
        const Residence home(gpu);
        check_reachable(memory);
        return copy_to_host(static_cast<const char*>(memory), size, static_cast<cudaStream_t>(stream));
      },
      [](const std::function<void()>& work) {
        LaunchTimer timer;
        work();
        return timer.times;
      }};
  return kApi;
}

}  // namespace vbc::kernels::VBC_CUDA_NAMESPACE
