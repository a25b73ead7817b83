// The whole library on an emulated GPU, with faults injected.
#include <gtest/gtest.h>

#include <numeric>
#include <thread>

#include "cuda/emulated_backends.hpp"
#include "cuda/emulated_gpu.hpp"
#include "device/devices.hpp"
#include "device/self_check.hpp"
#include "support/cages.hpp"

namespace vbc::test {
namespace {

using emulation::gpu;

class Safety : public testing::Test {
 protected:
  void SetUp() override { restart(); }
  void TearDown() override { replace_cuda_api(kernels::cuda::api()); }

  void restart(const emulation::Gpu& state = {}, const kernels::CudaApi& api = kernels::emulated::api()) {
    gpu = state;
    emulation::current_context() = -1;
    replace_cuda_api(api);
    notices.clear();
  }

  /// Automatic, and with a stream, so that even a tiny job may have the GPU.
  static Compute eager() { return {Device::automatic, 1, emulation::callers_stream()}; }

  TrainOptions tiny(int steps, Compute compute) const {
    TrainOptions options = quick_options(cage, steps);
    options.settings->nodes = {.spacing = 1, .fewest = 40, .most = 100, .sweeps = 1};
    options.settings->encoding = {.levels = 2, .features = 2, .log2_table_size = 6, .coarsest = 2, .finest = 9};
    options.settings->optimizer.batch_size = 16;
    options.settings->optimizer.epsilon = 1e-3;  // or Adam would blow rounding up where a gradient is nearly zero
    options.compute = compute;
    return options;
  }

  static float difference(const Model& one, const Model& other) {
    const Points points = interior_points(one.cage(), 20);
    const WeightOptions on_cpu{.compute = {Device::cpu, 1}};
    return Eigen::MatrixXf(one.weights(points, on_cpu) - other.weights(points, on_cpu)).cwiseAbs().maxCoeff();
  }

  Cage cage = random_shape(2, 7).cage();
  std::vector<std::string> notices;
  Watcher watcher{[this](const Activity& activity) {
    if (!activity.notice.empty()) notices.push_back(activity.notice);
    return true;
  }};
};

TEST_F(Safety, TheSelfCheckRunsEveryKernelAndPasses) {
  for (const KernelCheck& check : check_gpu(0, false)) EXPECT_EQ(check.failure, "") << check.kernels;
  EXPECT_EQ(gpu.kernels.size(), VBC_KERNEL_COUNT + 2) << "each MLP kernel has two precisions";
  EXPECT_EQ(gpu.misuses, 0);
}

TEST_F(Safety, AGpuThatCannotRunIsLeftWithOneLineThatSaysWhy) {
  using namespace emulation;
  const std::vector<std::pair<Gpu, std::string>> faults{
      {{.launch_error = cudaErrorNoKernelImageForDevice}, "no kernel image"},
      {{.launch_error = cudaErrorUnsupportedPtxVersion}, "PTX"},
      {{.context_error = cudaErrorDevicesUnavailable}, "busy"},
      {{.count_error = cudaErrorInsufficientDriver}, "driver version"},
      {{.largest_allocation = 1 << 22}, "out of memory"}};
  const Model expected = train(cage, tiny(5, {Device::cpu, 1}));
  for (const auto& [fault, cause] : faults) {
    restart(fault);
    for (int job = 0; job < 2; ++job) EXPECT_EQ(difference(train(cage, tiny(5, eager())), expected), 0);
    ASSERT_EQ(notices.size(), 1) << cause;
    EXPECT_NE(notices[0].find(cause), std::string::npos) << notices[0];
    EXPECT_ERROR(train(cage, tiny(5, {Device::cuda, 1})), cause);
  }
  restart({.count_error = cudaErrorNoDevice});
  EXPECT_EQ(choose_device({}, 100).device, Device::cpu);
  EXPECT_TRUE(notices.empty()) << "a machine without a card is no fault";
}

#ifdef VBC_MUTANTS
TEST_F(Safety, AGpuThatComputesWronglyIsNotTrusted) {
  restart({}, kernels::without_warp_barrier::api());
  EXPECT_EQ(choose_device({}, 100).device, Device::cpu);
  ASSERT_EQ(notices.size(), 1);
  EXPECT_NE(notices[0].find("blend: its result is off"), std::string::npos) << notices[0];
}
#endif

TEST_F(Safety, TheDefaultJobAllocatesNoLargeBuffers) {
  ASSERT_EQ(choose_device(eager(), 0).device, Device::cuda);
  gpu = {.largest_allocation = 1 << 23};  // a slice's hits would take 12 MB in their smallest array
  const Compute on_gpu{Device::cuda, 1};
  EXPECT_EQ(train(cage, tiny(2, on_gpu)).bind(interior_points(cage, 9), {.compute = on_gpu}).point_count(), 9);
}

TEST_F(Safety, SmallJobsNeverStartCuda) {
  const Model model = train(cage, {.compute = {.threads = 1}});
  (void)model.bind(interior_points(cage, 1000));
  EXPECT_TRUE(gpu.contexts.empty());
  EXPECT_EQ(Trainer(cage, {.preset = Preset::paper, .compute = {.threads = 1}}).device(), Device::cuda);
}

TEST_F(Safety, AfterAFaultTheCpuFinishesFromTheLastGoodState) {
  const Model expected = train(cage, tiny(25, {Device::cpu, 1}));
  ASSERT_GT(difference(expected, train(cage, tiny(0, {Device::cpu, 1}))), 0.01);
  TrainOptions options = tiny(25, eager());
  std::vector<int> steps;
  options.progress = [&](const Progress& progress) {
    if (steps.empty()) gpu.launches_until_fault = 40;
    steps.push_back(progress.step);
    return true;
  };
  const Model model = train(cage, options);
  EXPECT_TRUE(gpu.is_broken);
  EXPECT_EQ(steps, (std::vector{10, 20, 25}));
  EXPECT_EQ(model.info().steps, 25);
  EXPECT_LE(difference(model, expected), 1e-3);
  ASSERT_EQ(notices.size(), 1);
  EXPECT_NE(notices[0].find("finishing on the CPU"), std::string::npos) << notices[0];
  EXPECT_TRUE(notices[0].ends_with("until it is restarted")) << notices[0];
  EXPECT_EQ(model.info().notices, notices);
}

TEST_F(Safety, RunningOutOfMemoryAnywhereLosesNothing) {
  ASSERT_EQ(choose_device(eager(), 0).device, Device::cuda);
  const Model expected = train(cage, tiny(1, {Device::cpu, 1}));
  gpu = {};
  train(cage, tiny(1, {Device::cuda, 1}));
  for (int allocation = 0, count = gpu.allocations; allocation < count; allocation += 3) {
    gpu = {.allocations_until_fault = allocation};
    try {
      train(cage, tiny(1, {Device::cuda, 1}));
      ADD_FAILURE() << "allocation " << allocation;
    } catch (const TrainingFailed& failure) {
      Trainer trainer(failure.checkpoint, {Device::cpu, 1});
      EXPECT_TRUE(trainer.run());
      EXPECT_EQ(difference(trainer.model(), expected), 0);
    }
    EXPECT_EQ(gpu.misuses, 0);
    EXPECT_EQ(emulation::current_context(), -1);
  }
  gpu = {.allocations_until_fault = 5};
  const Points points = interior_points(cage, 20);
  EXPECT_TRUE(expected.bind(points, {.compute = eager()}).deform(cage.vertices()).isApprox(points, 1e-5));
  EXPECT_EQ(notices.size(), 1);
}

TEST_F(Safety, AFaultThatAnObjectiveWrapsIsStillRecoveredFrom) {
  struct Wrapping final : Objective {
    double evaluate(Step& step) override {
      if (step.index() == 1 && !gpu.is_broken) gpu.launches_until_fault = 0;
      try {
        return step.query(step.interior_points(4)).weights().sum();
      } catch (const Error& error) {
        throw std::logic_error(error.what());  // as Python's bindings do
      }
    }
  } objective;
  EXPECT_EQ(fine_tune(train(cage, tiny(0, {Device::cpu})), objective, {.steps = 3, .compute = eager()}).info().steps,
            3);
  EXPECT_EQ(notices.size(), 1);
}

TEST_F(Safety, EveryCallWorksOnItsOwnGpuAndRestoresTheCallers) {
  const Compute second{.device = Device::cuda, .threads = 1, .gpu = 1};
  // None, the first GPU's primary one, and one from the driver API on each GPU.
  for (const int callers : {-1, 0, emulation::kGpuCount, emulation::kGpuCount + 1}) {
    restart();
    emulation::current_context() = callers;
    std::optional<Trainer> trainer(std::in_place, cage, tiny(12, second));
    trainer->run([](const Progress&) { return false; });
    EXPECT_EQ(emulation::current_context(), callers);
    std::thread([&] {
      emulation::current_context() = callers;
      EXPECT_TRUE(trainer->run());
      const Binding binding = trainer->model().bind(interior_points(cage, 3), {.compute = second});
      const CudaBinding on_gpu(binding, 1);
      const auto pose = on_gpu.allocate(size_t{3} * cage.vertex_count()), deformed = on_gpu.allocate(9);
      std::fill_n(pose.get(), 3 * cage.vertex_count(), 2);
      on_gpu.deform(pose.get(), deformed.get(), nullptr);
      for (const float value : on_gpu.download(deformed.get(), 9, nullptr)) EXPECT_FLOAT_EQ(value, 2);
      trainer.reset();
      EXPECT_EQ(emulation::current_context(), callers);
    }).join();
    EXPECT_EQ(gpu.contexts, callers == emulation::kGpuCount + 1 ? std::set<int>{} : std::set{1}) << "the primary ones";
    EXPECT_EQ(gpu.misuses, 0);
  }
  EXPECT_ERROR(check_device({.device = Device::cuda, .gpu = 2}), "there is no GPU 2");
}

TEST_F(Safety, ThePapersArapAndFittingAgreeWithTheCpuAlsoAfterAFault) {
  TrainOptions options = quick_options(cage, 0, Preset::paper);
  options.settings->network = {.width = 16, .hidden_layers = 1};
  options.settings->optimizer.epsilon = 1e-6;
  const Model model = train(cage, options);
  const Points points = 1.05 * interior_points(cage, 30),
               pose = cage.vertices().array() + 0.3 * cage.vertices().array().square();
  Faces triangles(28, 3);
  for (int row = 0; row < 28; ++row) triangles.row(row) << row, row + 1, row + 2;
  const auto losses = [&](Compute compute, int fault_after) {
    std::vector<double> all;
    const ProgressCallback note = [&](const Progress& progress) {
      all.push_back(progress.loss);
      if (std::ssize(all) == fault_after) gpu.launches_until_fault = 3;
      return true;
    };
    const Points target = points.array() + 0.05 * (9 * points.array()).sin();
    fit(model, points, triangles, {target},
        {.preset = Preset::paper, .steps = 2, .compute = compute, .progress = note});
    arap_volume(model, {pose}, {.preset = Preset::paper, .steps = 1, .compute = compute, .progress = note});
    arap(model, points, triangles, {pose},
         {.preset = Preset::paper, .steps = 13, .compute = compute, .progress = note});
    return Eigen::ArrayXd(Eigen::ArrayXd::Map(all.data(), std::ssize(all)));
  };
  const Eigen::ArrayXd expected = losses({Device::cpu, 1}, 0);
  for (const int fault_after : {0, 3}) {
    EXPECT_LE((losses(eager(), fault_after) / expected - 1).abs().maxCoeff(), 2e-3);
    EXPECT_EQ(gpu.is_broken, fault_after > 0);
  }
}

TEST_F(Safety, AStepOfArapOrFittingStaysOnTheDevice) {
  const Model model = train(cage, tiny(0, {Device::cpu}));
  const Points points = interior_points(cage, 30),
               pose = cage.vertices().array() + 0.3 * cage.vertices().array().square();
  Faces triangles(28, 3);
  for (int row = 0; row < 28; ++row) triangles.row(row) << row, row + 1, row + 2;
  std::vector<emulation::Gpu> reports;
  const ProgressCallback progress = [&](const Progress&) {
    reports.push_back(gpu);
    return true;
  };
  const auto expect_no_traffic = [&] {
    ASSERT_EQ(reports.size(), 3);
    const auto &first = reports[0], &ten_later = reports[1], &one_later = reports[2];
    EXPECT_GE(ten_later.launches - first.launches, 10);
    EXPECT_EQ(ten_later.waits - first.waits, one_later.waits - ten_later.waits) << "only the report waits";
    EXPECT_EQ(ten_later.copies - first.copies, one_later.copies - ten_later.copies);
    EXPECT_EQ(one_later.allocations, first.allocations);
    reports.clear();
  };
  const ArapResult rigid =
      arap(model, points, triangles, {pose}, {.steps = 21, .compute = {Device::cuda, 1}, .progress = progress});
  expect_no_traffic();
  EXPECT_TRUE(rigid.improved());
  EXPECT_NEAR(
      rigid.energy_after / arap(model, points, triangles, {pose}, {.steps = 21, .compute = {Device::cpu}}).energy_after,
      1, 0.01);

  std::vector<int> all(30);
  std::iota(all.begin(), all.end(), 0);
  const Points target = points.array() + 0.05 * (9 * points.array()).sin();
  const FitResult fitted = fit(model, points, {}, {target},
                               {.landmarks = all, .steps = 21, .compute = {Device::cuda, 1}, .progress = progress});
  expect_no_traffic();
  EXPECT_TRUE(fitted.improved());
}

}  // namespace
}  // namespace vbc::test
