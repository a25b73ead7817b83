// Binding and playing in device memory through the public functions: always under emulation, and on a GPU if there is
// one.
#include <gtest/gtest.h>

#include "cuda/either_gpu.hpp"
#include "device/devices.hpp"
#include "support/cages.hpp"
#include "vbc/cuda.hpp"

#ifdef VBC_HAS_CUDA
#include <cuda_runtime_api.h>
#endif

namespace vbc::test {
namespace {

using Floats = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

class CudaPlaying : public OnEitherGpu {
 protected:
  void SetUp() override {
    OnEitherGpu::SetUp();
    if (!IsSkipped()) on_gpu.emplace(binding);
  }

  static void* stream() { return GetParam() ? emulation::callers_stream() : nullptr; }

  float* upload(const Floats& values) {
    float* device = arrays.emplace_back(on_gpu->allocate(values.size())).get();
    if (GetParam()) std::copy_n(values.data(), values.size(), device);
#ifdef VBC_HAS_CUDA
    if (!GetParam()) {
      EXPECT_EQ(cudaMemcpy(device, values.data(), sizeof(float) * values.size(), cudaMemcpyHostToDevice), cudaSuccess);
    }
#endif
    return device;
  }
  Points download(const float* device, Eigen::Index rows, Eigen::Index columns) const {
    return Floats::Map(on_gpu->download(device, rows * columns, stream()).data(), rows, columns).cast<double>();
  }
  static double distance(const Points& one, const Points& other) { return (one - other).cwiseAbs().maxCoeff(); }

  static constexpr Eigen::Index kCount = 37;
  Cage cage = random_shape(3, 1).cage();
  Model model = train(cage, quick_options(cage, 0));
  Points points = (2 * interior_points(cage, kCount)).cast<float>().cast<double>();
  WeightOptions local{false, Outside::keep, {Device::cpu}, 0.4, true};
  Binding binding = model.bind(points, local);
  Points pose = cage.vertices().array().cube() + 1;
  std::optional<CudaBinding> on_gpu;
  std::vector<std::shared_ptr<float>> arrays;
};

TEST_P(CudaPlaying, ALocalEditFarFromTheOriginAgreesWithTheCpuThroughStrides) {
  ASSERT_GT(binding.outside().largest_distance, 0.4);
  ASSERT_LT(binding.outside().count, kCount);
  pose.array() += 100;
  float* result = upload(Floats::Constant(kCount, 5, -1));
  on_gpu->deform(upload(pose.cast<float>().rowwise().homogeneous()), result, stream(), 4, 5);
  EXPECT_LE(distance(download(result, kCount, 5).leftCols(3), binding.deform(pose)), 2e-5);
  EXPECT_TRUE(download(result, kCount, 5).rightCols(2).isConstant(-1));
}

TEST_P(CudaPlaying, JacobiansComeColumnByColumn) {
  float* result = upload(Floats::Zero(kCount, 9));
  on_gpu->jacobians(upload(pose.cast<float>()), result, stream());
  Points expected;
  binding.jacobians(pose, expected);
  EXPECT_LE(distance(download(result, kCount, 9)(Eigen::indexing::all, {0, 3, 6, 1, 4, 7, 2, 5, 8}), expected), 1e-4);
}

TEST_P(CudaPlaying, DevicePointsBindAndInstancesPlayInOneLaunchWithNoWait) {
  Points poses(2 * pose.rows(), 3);
  poses << pose, pose.rowwise().reverse();
  const Frames rest{Points::Random(kCount, 3), Points::Random(kCount, 4)};
  const vbc_points device_points{upload(points.cast<float>()), VBC_FLOAT32, 3, kCount, 0};
  for (const bool compact : {false, true}) {
    local.compact = compact;
    const CudaBinding bound(model, device_points, local, stream());
    float* buffer = upload(Floats::Zero(2 * kCount, 10));
    vbc_cuda_frame frame{};
    frame.posed_cage.data = upload(poses.cast<float>());
    frame.rest_normals.data = upload(rest.normals.cast<float>());
    frame.rest_tangents.data = upload(rest.tangents.cast<float>());
    frame.positions = {buffer, 10, 0};
    frame.normals = {buffer + 3, 10, 0};
    frame.tangents = {buffer + 6, 10, 0};
    frame.instances = 2;
    frame.tangent_columns = 4;
    emulation::gpu = {};
    bound.play(frame, stream());
    if (const emulation::Gpu& used = emulation::gpu; GetParam()) {
      EXPECT_EQ(used.launches, 1);
      EXPECT_EQ(used.allocations + used.copies + used.waits, 0);
      EXPECT_EQ(used.last_stream, stream());
    }
    for (int instance = 0; instance < 2; ++instance) {
      const Points own = download(buffer, 2 * kCount, 10).middleRows(instance * kCount, kCount),
                   own_pose = poses.middleRows(instance * pose.rows(), pose.rows());
      Frames turned;
      bound.binding().turn(own_pose, rest, turned);
      EXPECT_LE(distance(own.leftCols(3), binding.deform(own_pose)), compact ? 3e-4 : 2e-5);
      EXPECT_LE(distance(own.middleCols(3, 3), turned.normals), 1e-3);
      EXPECT_LE(distance(own.rightCols(4), turned.tangents), 1e-3);
    }
    frame.rest_normals = {};
    EXPECT_ERROR(bound.play(frame, stream()), "at rest");
  }
}

TEST_P(CudaPlaying, HostMemoryIsRefusedBeforeAKernelCanTouchIt) {
  std::vector<float> on_host(3 * kCount);
  const float* posed = upload(pose.cast<float>());
  const std::string refusal = error_of([&] { on_gpu->deform(posed, on_host.data(), stream()); });
  // Some real cards can reach any memory.
  if (is_emulated() || !refusal.empty()) {
    EXPECT_NE(refusal.find("not in memory that GPU 0 can reach"), std::string::npos) << refusal;
  }
  float* result = upload(Floats::Zero(kCount, 3));
  on_gpu->deform(posed, result, stream());
  EXPECT_LE(distance(download(result, kCount, 3), binding.deform(pose)), 2e-5);
}

TEST_P(CudaPlaying, TheCApiPlaysToo) {
  const std::string bytes = serialize_model(model);
  vbc_model* loaded = nullptr;
  ASSERT_EQ(vbc_model_load_memory(bytes.data(), bytes.size(), &loaded, nullptr), VBC_OK);
  const vbc_points device_points{upload(points.cast<float>()), VBC_FLOAT32, 3, kCount, 0};
  vbc_cuda_binding* bound = nullptr;
  vbc_error error{};
  ASSERT_EQ(vbc_cuda_bind(loaded, &device_points, nullptr, stream(), &bound, &error), VBC_OK) << error.message;
  vbc_cuda_frame frame{};
  frame.positions.data = upload(Floats::Zero(kCount, 3));
  EXPECT_EQ(vbc_cuda_play(bound, &frame, stream(), &error), VBC_FAILED);
  frame.posed_cage.data = upload(pose.cast<float>());
  ASSERT_EQ(vbc_cuda_play(bound, &frame, stream(), &error), VBC_OK) << error.message;
  EXPECT_LE(distance(download(frame.positions.data, kCount, 3), model.bind(points).deform(pose)), 1e-4);
  vbc_cuda_binding_destroy(bound);
  vbc_model_destroy(loaded);
}

VBC_RUN_ON_EITHER_GPU(CudaPlaying);

}  // namespace
}  // namespace vbc::test
