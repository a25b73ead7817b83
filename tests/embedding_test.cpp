// What an engine expects of a library that it links.
#include <gtest/gtest.h>

#include <cfenv>

#include "support/cages.hpp"
#include "vbc/vbc.h"

namespace vbc::test {
namespace {

class Embedding : public testing::Test {
 protected:
  Cage cage = random_shape(3, 1).cage();
  Model model = train(cage, {.preset = Preset::draft});
  Points points = interior_points(cage, 500), pose = cage.vertices().array().cube() + 1;
};

TEST_F(Embedding, EqualPointsMoveToEqualBitsInAnyBinding) {
  const Points all = model.bind(points).deform(pose);
  const auto some = Eigen::seq(0, points.rows() - 1, 7);
  EXPECT_EQ(model.bind(points(some, Eigen::indexing::all)).deform(pose), all(some, Eigen::indexing::all));
}

TEST_F(Embedding, NormalsDoNotFlipUnderAFlatPoseAndTangentsKeepTheirSide) {
  Frames turned;
  const Frames rest{Eigen::RowVector3d(0, 0.6, 0.8).replicate(points.rows(), 1),
                    Eigen::RowVector4d(2, 0, 0, -1).replicate(points.rows(), 1)};
  model.bind(points, {.gradients = true}).turn(cage.vertices() * Eigen::Vector3d(1, 1, 0).asDiagonal(), rest, turned);
  EXPECT_LT((turned.normals.rowwise() - Eigen::RowVector3d(0, 0, 1)).cwiseAbs().maxCoeff(), 1e-3);
  EXPECT_LT((turned.tangents.rowwise() - Eigen::RowVector4d(1, 0, 0, -1)).cwiseAbs().maxCoeff(), 1e-3);
}

TEST_F(Embedding, TrainingTwiceGivesEqualBytesAndPaddingAfterThemIsIgnored) {
  const auto bytes_of_a_run = [&] { return serialize_model(train(cage, quick_options(cage, 3))); };
  EXPECT_TRUE(bytes_of_a_run() == bytes_of_a_run());
  const Binding binding = model.bind(points);
  EXPECT_EQ(deserialize_binding(serialize_binding(binding) + std::string(100, '\0')).deform(pose),
            binding.deform(pose));
}

TEST_F(Embedding, WorkGoesOnAfterAShutdown) {
  const Points before = model.bind(points, {.compute = {Device::cpu, 3}}).deform(pose);
  vbc_shutdown();
  EXPECT_EQ(model.bind(points, {.compute = {Device::cpu, 3}}).deform(pose), before);
}

#if defined(__GLIBC__) && defined(__x86_64__)
TEST_F(Embedding, BindingAndTurningSurviveFloatingPointTrapsAndLeaveThemOn) {
  constexpr int kTraps = FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW;
  const std::string bytes = serialize_model(model);
  Points turned = points;
  const vbc_points given{points.data(), VBC_FLOAT64, 3, static_cast<size_t>(points.rows()), 0},
      posed{pose.data(), VBC_FLOAT64, 3, static_cast<size_t>(pose.rows()), 0};
  const vbc_output_points output{turned.data(), VBC_FLOAT64, 3, given.count, 0};
  const vbc_bind_options options{.size = sizeof(vbc_bind_options),
                                 .raw = 0,
                                 .refuse_outside = 0,
                                 .threads = 3,
                                 .device = VBC_DEVICE_CPU,
                                 .falloff = 0,
                                 .keep_outside = 0,
                                 .gradients = 1,
                                 .gpu = 0,
                                 .compact = 0};
  vbc_model* loaded = nullptr;
  vbc_binding* binding = nullptr;
  vbc_shutdown();
  feenableexcept(kTraps);
  EXPECT_EQ(vbc_model_load_memory(bytes.data(), bytes.size(), &loaded, nullptr), VBC_OK);
  EXPECT_EQ(vbc_bind(loaded, &given, &options, &binding, nullptr), VBC_OK);
  EXPECT_EQ(vbc_binding_turn(binding, &posed, &given, nullptr, &output, nullptr, 1, nullptr), VBC_OK);
  EXPECT_EQ(fedisableexcept(kTraps), kTraps);
  vbc_binding_destroy(binding);
  vbc_model_destroy(loaded);
}
#endif

}  // namespace
}  // namespace vbc::test
