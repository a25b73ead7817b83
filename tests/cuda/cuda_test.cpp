// The CUDA back end against the reference and the CPU: always under emulation, and on a GPU if there is one.
#include <gtest/gtest.h>

#include "binding/binding_data.hpp"
#include "cpu/cpu_backend.hpp"
#include "cuda/either_gpu.hpp"
#include "support/backend_checks.hpp"
#include "support/cages.hpp"
#include "train/energy_spec.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/field/nodes/energy_samples.hpp"
#include "weights/field/pointwise/evaluation.hpp"

namespace vbc::test {
namespace {

using emulation::gpu;

TestDevice on(const kernels::CudaApi& api, bool tensor_cores = false, void* stream = nullptr) {
  return {api.make_backend(stream, 0), tensor_cores};
}

TestDevice on_cpu() { return {kernels::cpu::make_backend()}; }

/// Trains a model at random points.
struct PointRun {
  PointRun(const TestDevice& device, const Model& model)
      : backend(device.training(model, 1)),
        spec(energy_spec(model)),
        points(backend->at_points(sample_interior(model.data().domain(), 2000, 0.01, 1, 1))) {}

  void step(int index, int samples) {
    spec.sample_count = samples;
    points->add_smoothness(spec, index % 10);  // ten batches again and again, so that losses can be compared
    backend->update(kernels::AdamStep::make(0.01, 0.9, 0.99, 1e-6, index + 1));
  }

  std::unique_ptr<kernels::Training> backend;
  kernels::EnergySpec spec;
  std::unique_ptr<kernels::PointTraining> points;
};

/// How far one batch's gradient is from the CPU's, as a share of its length. NaN if it is not finite.
float gradient_error(const TestDevice& device, const Model& model, int samples) {
  kernels::EnergySpec spec = energy_spec(model);
  spec.sample_count = samples;
  spec.step = 0.04F;
  spec.tv_rounding = 0.1F;
  const auto gradient = [&](const TestDevice& with) {
    const PointRun run(with, model);
    run.points->add_smoothness(spec, 1);
    const std::vector<float> values = run.backend->pending_gradient();
    return Eigen::VectorXf(Eigen::VectorXf::Map(values.data(), std::ssize(values)));
  };
  const Eigen::VectorXf expected = gradient(on_cpu());
  return (gradient(device) - expected).norm() / expected.norm();
}

/// Trains through a model's nodes, on the same samples at each step.
struct NodeRun {
  NodeRun(const TestDevice& device, const Model& model) : backend(device.training(model, 1)), spec(energy_spec(model)) {
    const auto pool = std::make_shared<const kernels::EnergySamples>(
        draw_energy_samples(node_field(model), *node_field(model).graph(1), 1, 1, 1));
    spec.sample_count = static_cast<int32_t>(pool->samples.size());
    nodes = backend->at_nodes(node_field(model).graph(1));
    nodes->set_samples(pool);
  }

  void step(int index) const {
    nodes->forward();
    nodes->add_energy(spec, index);
    nodes->backward();
    backend->update(kernels::AdamStep::make(0.03, 0.9, 0.99, 1e-6, index + 1));
  }

  std::unique_ptr<kernels::Training> backend;
  kernels::EnergySpec spec;
  std::unique_ptr<kernels::NodeTraining> nodes;
};

using Cuda = OnEitherGpu;

TEST_P(Cuda, WeightsMatchTheReference) {
  for (const int dimension : {2, 3}) {
    for (const Preset preset : {Preset::fast, Preset::paper})
      check_evaluation(on(api()), kernel_test_model(dimension, preset));
  }
}

TEST_P(Cuda, EachEnergyAndItsGradientMatchTheReference) {
  for (const int dimension : {2, 3}) {
    check_smoothness(on(api()), kernel_test_model(dimension, Preset::fast), Energy::weighted_tv, dimension);
    check_smoothness(on(api()), kernel_test_model(dimension, Preset::paper), Energy::dirichlet, dimension);
    check_smoothness(on(api()), kernel_test_model(dimension, Preset::paper), Energy::tv, 1);
  }
}

TEST_P(Cuda, TheGradientIsRightAtEachSize) {
  for (const auto& [width, features] : {std::pair(16, 8), std::pair(32, 1)})
    check_smoothness(on(api()), kernel_test_model(3, Preset::fast, width, features), Energy::weighted_tv, 3);
}

TEST_P(Cuda, NetworksOfEachKindLearn) { check_networks(on(api())); }

TEST_P(Cuda, NodesAndTheirGradientMatchTheReference) {
  for (const Model& model : node_test_models()) {
    check_node_weights(on(api()), model);
    check_node_gradient(on(api()), model);
  }
}

TEST_P(Cuda, TheGradientIsRightInThinParts) { check_gradient_in_thin_parts(on(api())); }

TEST_P(Cuda, TheShippedNetworksHaveTheRightGradients) { check_shipped_networks(on(api())); }

TEST_P(Cuda, ANewModelCountsAllTheSimplicesAroundAPoint) { check_crowded_weights(on(api())); }

TEST_P(Cuda, NodesInNoSimplexAndInSeveralSlicesAgreeWithTheCpu) {
  TrainOptions many = quick_options(polygon(ell()).cage(), 0);
  many.settings->nodes = {.spacing = 0.25, .fewest = 16000, .sweeps = 0};
  many.settings->network = {.width = 16, .hidden_layers = 1};
  for (const Model& untrained :
       {train(schoenhardt().cage(), quick_options(schoenhardt().cage(), 0)), train(polygon(ell()).cage(), many)}) {
    const Model model = scrambled(untrained, 1);
    const auto graph = node_field(model).graph(2);
    const auto values = [&](const TestDevice& device) {
      const std::vector<kernels::Block> blocks = device.formula(model)->evaluate_nodes(*graph, 2);
      return Eigen::VectorXf(Eigen::VectorXf::Map(blocks[0].at, kernels::kBlockSize * std::ssize(blocks)));
    };
    EXPECT_LE((values(on(api())) - values(on_cpu())).cwiseAbs().maxCoeff(), 1e-5);
  }
}

TEST_P(Cuda, AShortTrainingAtNodesFollowsTheCpu) {
  const Model model = node_test_models()[1];
  NodeRun own(on(api()), model), cpu(on_cpu(), model);
  std::vector<double> losses;
  for (int step = 0; step < 8; ++step) {
    own.step(step);
    cpu.step(step);
    losses.push_back(own.backend->take_loss());
    EXPECT_NEAR(losses.back(), cpu.backend->take_loss(), 1e-3 * losses.back()) << "step " << step;
  }
  EXPECT_LT(losses.back(), losses.front());
}

TEST_P(Cuda, AdamUpdatesOnlyWhatWasTouched) { check_adam(on(api()), kernel_test_model(3, Preset::fast)); }

TEST_P(Cuda, TheFusedMlpAgreesWithTheCpuAtEachWidthAndPrecision) {
  for (const int width : {32, 64, 128, 256}) {
    const Model model = kernel_test_model(2, Preset::fast, width);
    EXPECT_LE(gradient_error(on(api()), model, 19), 1e-3) << width;
    const float half_error = gradient_error(on(api(), true), model, 19);
    EXPECT_LE(half_error, 0.05) << width;
    EXPECT_GT(half_error, 1e-4) << "half precision was not used";
  }
}

TEST_P(Cuda, ABatchOfSeveralSlicesAgreesWithTheCpu) {
  EXPECT_LE(gradient_error(on(api()), kernel_test_model(2, Preset::fast, 16, 1), 3101), 1e-3);
}

TEST_P(Cuda, AShortTrainingFollowsTheCpu) {
  for (const auto& [preset, tensor_cores] :
       {std::pair(Preset::fast, false), std::pair(Preset::paper, false), std::pair(Preset::fast, true)}) {
    const Cage cage = random_shape(2, 11).cage();
    const Model model = train(cage, options_without_nodes(cage, 0, preset));
    PointRun own(on(api(), tensor_cores), model), cpu(on_cpu(), model);
    std::vector<double> losses;
    for (int step = 0; step < 40; ++step) {
      for (PointRun* run : {&own, &cpu}) run->step(step, 45);
      if (step % 10 < 9) continue;
      losses.push_back(own.backend->take_loss());
      EXPECT_NEAR(losses.back(), cpu.backend->take_loss(), (step < 10 ? 0.003 : 0.03) * losses.back())
          << "step " << step;
    }
    EXPECT_LT(losses.back(), 0.97 * losses.front());
  }
}

TEST_P(Cuda, TheBallAveragesOfVersion1AgreeWithTheCpu) {
  for (const Shape& shape : {random_shape(2, 1), random_shape(3, 1), schoenhardt()}) {
    const Cage cage = shape.cage();
    const Model model = as_version_1(scrambled(train(cage, options_without_nodes(cage, 0)), 1));
    std::vector<Vec3> points = cage.data().box.to_unit(interior_points(cage, 11), "");
    points.insert(points.end(), {points[0] + Vec3(1e-3, 0, 0), cage.data().domain.vertices()[0]});
    const auto weights = [&](const kernels::Formula& formula) {
      return Eigen::MatrixXf(
          to_matrix(evaluate_weights(*model.data().formula.shape(), formula, points, 1, 1).weights, cage));
    };
    const auto backend = on(api()).formula(model);
    EXPECT_LE((weights(*backend) - weights(*on_cpu().formula(model))).cwiseAbs().maxCoeff(), 1e-5);
  }
}

TEST_P(Cuda, ReweighingAgreesWithTheCpu) {
  for (const int dimension : {2, 3}) {
    const Cage cage = random_shape(dimension, 2).cage();
    const Model model = reweighed_at_random(train(cage, quick_options(cage, 0)), 1, 0.3F);
    const Points points = 1.1 * interior_points(cage, 70),
                 pose = cage.vertices().array() + 0.3 * cage.vertices().array().square();
    Faces triangles(68, 3);
    for (int row = 0; row < 68; ++row) triangles.row(row) << row, row + 1, row + 2;
    const Points target = points.array() + 0.05 * (9 * points.array()).sin();
    std::vector<int> all(70);
    std::iota(all.begin(), all.end(), 0);
    const auto results = [&](Compute compute) {
      return std::tuple(
          Eigen::MatrixXf(model.weights(points, {.compute = compute})),
          arap(model, points, triangles, {pose}, {.steps = 8, .compute = compute}).energy_after,
          fit(model, points, {}, {target}, {.landmarks = all, .steps = 8, .compute = compute}).final_error);
    };
    const auto [weights, energy, error] = results({Device::cuda});
    const auto [cpu_weights, cpu_energy, cpu_error] = results({Device::cpu});
    EXPECT_LE((weights - cpu_weights).cwiseAbs().maxCoeff(), 2e-5);
    EXPECT_NEAR(energy / cpu_energy, 1, 0.02);
    EXPECT_NEAR(error / cpu_error, 1, 0.02);
  }
}

VBC_RUN_ON_EITHER_GPU(Cuda);

class Emulation : public testing::Test {
 protected:
  void SetUp() override { gpu = {}; }
};

TEST_F(Emulation, AStepIsOneGraphOnTheCallersStreamWithNoAllocationCopyOrWait) {
  const Model model = kernel_test_model(2, Preset::fast);
  PointRun run(on(kernels::emulated::api(), false, emulation::callers_stream()), model);
  for (int step = 0; step < 2; ++step) run.step(step, 5);
  gpu = {};
  for (int step = 1; step <= 3; ++step) run.step(step, 5);
  EXPECT_EQ(gpu.graph_launches, 3);
  EXPECT_EQ(gpu.launches, 3) << "only the step's constants are set outside the graph";
  EXPECT_EQ(gpu.allocations + gpu.copies + gpu.waits, 0);
  EXPECT_EQ(gpu.last_stream, emulation::callers_stream());
}

TEST_F(Emulation, AStepAtNodesIsOneGraphWithNoAllocationCopyOrWait) {
  const NodeRun run(on(kernels::emulated::api(), false, emulation::callers_stream()), node_test_models()[1]);
  for (int step = 0; step < 2; ++step) run.step(step);
  gpu = {};
  run.step(2);
  EXPECT_EQ(gpu.graph_launches, 1);
  EXPECT_EQ(gpu.launches, 1);
  EXPECT_EQ(gpu.allocations + gpu.copies + gpu.waits, 0);
  EXPECT_EQ(gpu.last_stream, emulation::callers_stream());
}

TEST_F(Emulation, TheWidestTileFitsEachArchitecturesSharedMemory) {
  const Model model = kernel_test_model(2, Preset::paper, 256);
  for (const int kilobytes : {64, 99, 227}) {  // sm_75, sm_86, sm_90
    gpu = {.shared_limit = kilobytes * 1024};
    EXPECT_LE(gradient_error(on(kernels::emulated::api()), model, 3), 1e-3);
    EXPECT_LE(gradient_error(on(kernels::emulated::api(), true), model, 3), 0.05);
    EXPECT_GT(gpu.most_shared_bytes, gpu.shared_limit / 2);
  }
}

TEST_F(Emulation, FailuresAreErrorsWithACause) {
  const TestDevice device = on(kernels::emulated::api());
  EXPECT_ERROR(device.formula(kernel_test_model(2, Preset::fast, 512)),
               "bytes of shared memory, and this GPU has 65536");
  const Model model = kernel_test_model(2, Preset::fast);
  gpu = {.largest_allocation = 1 << 20};
  EXPECT_ERROR(device.formula(model), "out of memory");
  for (int launch = 0; launch < 5; ++launch) {
    gpu = {.launches_until_fault = launch};
    EXPECT_ERROR(device.formula(model)->evaluate(unit_points(model, 3), 1), "launch failure");
  }
}

#ifdef VBC_MUTANTS
TEST_F(Emulation, ADamagedKernelIsCaught) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const Model model = kernel_test_model(3, Preset::fast, 64);
  const auto check = [&](const kernels::CudaApi& api) {
    float error = NAN;
    error_of([&] { error = gradient_error(on(api), model, 19); });
    std::_Exit(error <= 1e-3 ? 0 : 1);  // AddressSanitizer exits with 1 too
  };
  EXPECT_EXIT(check(kernels::emulated::api()), testing::ExitedWithCode(0), "");
  EXPECT_EXIT(check(kernels::without_barrier::api()), testing::ExitedWithCode(1), "");
  EXPECT_EXIT(check(kernels::without_warp_barrier::api()), testing::ExitedWithCode(1), "");
  EXPECT_EXIT(check(kernels::with_shifted_index::api()), testing::ExitedWithCode(1), "heap-buffer-overflow");
}
#endif

}  // namespace
}  // namespace vbc::test
