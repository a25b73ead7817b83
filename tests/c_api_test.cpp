#include <gtest/gtest.h>

#include <thread>

#include "support/cages.hpp"
#include "vbc/vbc.h"

namespace vbc::test {
namespace {

vbc_points view(const Points& points) {
  return {points.data(), VBC_FLOAT64, static_cast<int32_t>(points.cols()), static_cast<size_t>(points.rows()), 0};
}

class CApi : public testing::Test {
 protected:
  void SetUp() override {
    const std::vector<uint32_t> indices(cpp_cage.facets().data(), cpp_cage.facets().data() + cpp_cage.facets().size());
    ASSERT_EQ(vbc_cage_create(&corners, indices.data(), indices.size() / 3, 3, &cage, &error), VBC_OK);
    options.size = sizeof(options);
    options.steps = 20;
    options.device = VBC_DEVICE_CPU;
    options.settings_json = R"({"optimizer": {"batch_size": 50}})";
    ASSERT_EQ(vbc_train(cage, &options, &model, &error), VBC_OK) << error.message;
    ASSERT_EQ(vbc_bind(model, &inner, nullptr, &binding, &error), VBC_OK);
  }
  void TearDown() override {
    vbc_cage_destroy(cage);
    vbc_model_destroy(model);
    vbc_binding_destroy(binding);
  }
  void expect_failure(vbc_status status, const std::string& part) const {
    EXPECT_EQ(status, VBC_FAILED) << part;
    EXPECT_NE(std::string(error.message).find(part), std::string::npos) << error.message;
  }

  Cage cpp_cage = random_shape(3, 1).cage();
  Points points = interior_points(cpp_cage, 40);
  vbc_points corners = view(cpp_cage.vertices()), inner = view(points);
  vbc_train_options options{};
  vbc_error error{};
  vbc_cage* cage = nullptr;
  vbc_model* model = nullptr;
  vbc_binding* binding = nullptr;
};

TEST_F(CApi, GivesWhatTheCppApiGivesThroughMemoryAndStrides) {
  size_t size = 0;
  ASSERT_EQ(vbc_model_save_memory(model, nullptr, 0, &size, nullptr), VBC_OK);
  std::string bytes(size, '\0');
  EXPECT_EQ(vbc_model_save_memory(model, bytes.data(), size - 1, &size, nullptr), VBC_BUFFER_TOO_SMALL);
  ASSERT_EQ(vbc_model_save_memory(model, bytes.data(), size, &size, nullptr), VBC_OK);
  const Binding expected = deserialize_model(bytes).bind(points);

  const Eigen::Index count = cpp_cage.vertex_count();
  Eigen::MatrixXf padded = Eigen::MatrixXf::Constant(count + 2, points.rows(), 7);
  const size_t stride = sizeof(float) * padded.rows();
  EXPECT_EQ(vbc_model_weights(model, &inner, nullptr, padded.data(), stride, 100, nullptr), VBC_BUFFER_TOO_SMALL);
  ASSERT_EQ(vbc_model_weights(model, &inner, nullptr, padded.data(), stride, stride * points.rows(), nullptr), VBC_OK);
  EXPECT_TRUE(padded.topRows(count).transpose().isApprox(Eigen::MatrixXf(expected.weights())));
  EXPECT_TRUE(padded.bottomRows(2).isConstant(7));

  std::vector<size_t> starts(points.rows() + 1);
  std::vector<uint32_t> vertices(vbc_binding_weight_count(binding));
  std::vector<float> weights(vertices.size());
  ASSERT_EQ(vbc_binding_copy_weights(binding, starts.data(), vertices.data(), weights.data(), nullptr), VBC_OK);
  EXPECT_FLOAT_EQ(weights[starts[5]], padded(vertices[starts[5]], 5));

  const Points pose = cpp_cage.vertices().array().cube();
  const vbc_points posed = view(pose);
  const vbc_output_points output{padded.data(), VBC_FLOAT32, 3, inner.count, stride};
  ASSERT_EQ(vbc_binding_deform(binding, &posed, &output, 1, &error), VBC_OK);
  EXPECT_TRUE(padded.topRows(3).transpose().cast<double>().isApprox(expected.deform(pose), 1e-6));
  EXPECT_STREQ(error.message, "");
}

TEST_F(CApi, ASavedBindingDeformsWithoutItsModelAndKnowsItsMesh) {
  size_t size = 0;
  ASSERT_EQ(vbc_binding_save_memory(binding, nullptr, 0, &size, &error), VBC_OK);
  std::string bytes(size, '\0');
  EXPECT_EQ(vbc_binding_save_memory(binding, bytes.data(), size - 1, &size, &error), VBC_BUFFER_TOO_SMALL);
  ASSERT_EQ(vbc_binding_save_memory(binding, bytes.data(), size, &size, &error), VBC_OK);
  const std::string path = testing::TempDir() + "c_api_test.vbb";
  ASSERT_EQ(vbc_binding_save(binding, path.c_str(), &error), VBC_OK);
  std::array<vbc_binding*, 2> copies{};
  ASSERT_EQ(vbc_binding_load_memory(bytes.data(), size, &copies[0], &error), VBC_OK);
  ASSERT_EQ(vbc_binding_load(path.c_str(), &copies[1], &error), VBC_OK);
  std::filesystem::remove(path);
  for (vbc_binding* copy : copies) {
    EXPECT_EQ(vbc_binding_point_count(copy), inner.count);
    EXPECT_EQ(vbc_binding_cage_vertex_count(copy), corners.count);
    EXPECT_EQ(vbc_binding_check_mesh(copy, &inner, &error), VBC_OK);
    expect_failure(vbc_binding_check_mesh(copy, &corners, &error), "a mesh of 40 vertices");
    Points result(points.rows(), 3);
    const vbc_output_points output{result.data(), VBC_FLOAT64, 3, inner.count, 0};
    EXPECT_EQ(vbc_binding_deform(copy, &corners, &output, 1, &error), VBC_OK);
    EXPECT_TRUE(result.isApprox(points, 1e-5));
    vbc_binding_destroy(copy);
  }
  expect_failure(vbc_binding_load_memory("junk", 4, copies.data(), &error), "not a vbc binding");
}

TEST_F(CApi, GivesTheCageAndTunesAModel) {
  Points rest(vbc_model_cage_vertex_count(model), 3);
  const vbc_output_points cage_out{rest.data(), VBC_FLOAT64, 3, static_cast<size_t>(rest.rows()), 0};
  std::vector<uint32_t> facets(3 * vbc_model_cage_facet_count(model));
  EXPECT_EQ(vbc_model_copy_cage(model, nullptr, facets.data(), 4 * facets.size() - 1, nullptr), VBC_BUFFER_TOO_SMALL);
  ASSERT_EQ(vbc_model_copy_cage(model, &cage_out, facets.data(), 4 * facets.size(), &error), VBC_OK);
  EXPECT_EQ(rest, cpp_cage.vertices());
  EXPECT_TRUE(std::ranges::equal(facets, std::span(cpp_cage.facets().data(), cpp_cage.facets().size()), {}, {},
                                 [](int corner) { return static_cast<uint32_t>(corner); }));

  std::vector<uint32_t> triangles;
  for (uint32_t first = 0; first < 38; ++first) triangles.insert(triangles.end(), {first, first + 1, first + 2});
  const Points pose = rest.array() + 0.3 * rest.array().square(),
               target = points.array() + 0.2 * points.array().square();
  const vbc_points posed = view(pose), wanted = view(target);
  vbc_tune_options tuning{};
  tuning.size = sizeof(tuning);
  tuning.steps = 10;
  vbc_model* tuned = nullptr;
  vbc_gain gain{};
  ASSERT_EQ(vbc_arap(model, &inner, triangles.data(), 38, &posed, 1, &tuning, &tuned, &gain, &error), VBC_OK)
      << error.message;
  EXPECT_LT(gain.after, gain.before);
  vbc_model_destroy(tuned);

  ASSERT_EQ(vbc_fit(model, &inner, triangles.data(), 38, &wanted, 1, &tuning, &cage_out, &tuned, &gain, &error), VBC_OK)
      << error.message;
  Eigen::MatrixXf weights(rest.rows(), points.rows());
  ASSERT_EQ(vbc_model_weights(tuned, &inner, nullptr, weights.data(), 0, 4 * weights.size(), &error), VBC_OK);
  EXPECT_NEAR((weights.transpose().cast<double>() * rest - target).rowwise().norm().mean(), gain.after, 1e-5);
  EXPECT_LT(gain.after, gain.before);
  vbc_model_destroy(tuned);
  triangles[5] = 40;
  expect_failure(vbc_arap(model, &inner, triangles.data(), 38, &posed, 1, &tuning, &tuned, nullptr, &error), "40");
}

TEST_F(CApi, ManyThreadsCanReadAModelAndABindingAtOnce) {
  std::vector<Points> results(6, Points(points.rows(), 3));
  {
    std::vector<std::jthread> threads;
    threads.reserve(results.size());
    for (Points& result : results) {
      threads.emplace_back([&] {
        vbc_binding* own = nullptr;
        const vbc_output_points output{result.data(), VBC_FLOAT64, 3, inner.count, 0};
        EXPECT_EQ(vbc_bind(model, &inner, nullptr, &own, nullptr), VBC_OK);
        for (const vbc_binding* with : {binding, own})
          EXPECT_EQ(vbc_binding_deform(with, &corners, &output, 1, nullptr), VBC_OK);
        vbc_binding_destroy(own);
      });
    }
  }
  for (const Points& result : results) EXPECT_TRUE(result.isApprox(points, 1e-5));
}

TEST_F(CApi, TheProgressCallbackCanCancel) {
  int32_t reached = 0;
  options.steps = 1000;
  options.user = &reached;
  options.progress = [](void* user, int32_t step, int32_t /*steps*/, double /*loss*/) {
    return (*static_cast<int32_t*>(user) = step) < 30 ? 1 : 0;
  };
  vbc_model* other = model;
  EXPECT_EQ(vbc_train(cage, &options, &other, &error), VBC_CANCELLED);
  EXPECT_EQ(other, nullptr);
  EXPECT_EQ(reached, 30);
}

TEST_F(CApi, BadArgumentsComeBackAsErrors) {
  vbc_cage* no_cage = nullptr;
  vbc_model* no_model = nullptr;
  vbc_binding* no_binding = nullptr;
  const std::array<uint32_t, 3> far{0, 1, 4'000'000'000};
  expect_failure(vbc_cage_create(nullptr, far.data(), 1, 3, &no_cage, &error), "null");
  expect_failure(vbc_cage_create(&corners, nullptr, 1, 3, &no_cage, &error), "null");
  expect_failure(vbc_cage_create(&corners, far.data(), 1, 3, &no_cage, &error), "vertex index");
  expect_failure(vbc_cage_create(&corners, far.data(), 1, 0, &no_cage, &error), "0 corners");
  expect_failure(vbc_train(nullptr, nullptr, &no_model, &error), "null");
  expect_failure(vbc_train(cage, nullptr, nullptr, &error), "null");
  options.energy = 9;
  expect_failure(vbc_train(cage, &options, &no_model, &error), "energy");
  options.size = 0;
  expect_failure(vbc_train(cage, &options, &no_model, &error), "sizeof");
  expect_failure(vbc_model_load("absent.vbc", &no_model, &error), "absent.vbc");
  expect_failure(vbc_model_load_memory("junk", 4, &no_model, &error), "not a vbc model");
  expect_failure(vbc_model_save(model, nullptr, &error), "null");
  for (const auto& [bad, part] : {std::pair(vbc_points{nullptr, VBC_FLOAT32, 3, 1, 0}, "null"),
                                  std::pair(vbc_points{points.data(), 0, 3, 1, 0}, "type"),
                                  std::pair(vbc_points{points.data(), VBC_FLOAT64, 2, 1, 0}, "3 coordinates"),
                                  std::pair(vbc_points{points.data(), VBC_FLOAT64, 3, 1, 8}, "stride")}) {
    expect_failure(vbc_bind(model, &bad, nullptr, &no_binding, &error), part);
  }
  const Points broken = cpp_cage.vertices() * NAN;
  const vbc_points not_finite = view(broken);
  vbc_output_points output{points.data(), VBC_FLOAT64, 3, inner.count, 0};
  expect_failure(vbc_binding_deform(binding, &not_finite, &output, 1, &error), "not finite");
  expect_failure(vbc_binding_deform(binding, &inner, &output, 1, &error), "40 x 3");
  --output.count;
  expect_failure(vbc_binding_deform(binding, &corners, &output, 1, &error), "39 x 3");
  EXPECT_EQ(vbc_model_dimension(nullptr), 0);
  EXPECT_EQ(vbc_cage_warning(cage, 0), nullptr);
}

}  // namespace
}  // namespace vbc::test
