#include <gtest/gtest.h>

#include "support/cages.hpp"
#include "vbc/vbc.h"

namespace vbc::test {
namespace {

Model bar_model(int dimension) {
  Outline outline;
  for (int step = 0; step < 14; ++step) outline.push_back({step < 7 ? step : 13.0 - step, step < 7 ? 0.0 : 1.0});
  return train((dimension == 2 ? polygon(outline) : prism(outline)).cage(), {.preset = Preset::draft});
}

Points moved_rigidly(const Points& points, const Eigen::Matrix3d& rotation) {
  // A flat cage stays in its plane.
  return (points * rotation.topLeftCorner(points.cols(), points.cols()).transpose()).rowwise() +
         Eigen::RowVector3d(7, 7, 0).head(points.cols());
}

TEST(Posing, AnyRigidMotionIsReturnedByPinsBonesAndStiffening) {
  for (uint64_t seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    const int dimension = 2 + static_cast<int>(seed % 2);
    const Cage cage = random_shape(dimension, seed).cage();
    kernels::Random random(seed);
    const Vec3 axis = dimension == 2 ? Vec3::UnitZ() : Vec3(random.symmetric(), random.symmetric(), 0.3).normalized();
    const Eigen::Matrix3d rotation =
        Eigen::AngleAxisd((seed < 2 ? 180 : 360 * random.uniform()) * kDegree, axis).matrix();
    const Points pins = interior_points(cage, 5, seed).topRows(5), expected = moved_rigidly(cage.vertices(), rotation);
    const Model model = train(cage, {.preset = Preset::draft});
    for (const std::vector<int>& parents : {std::vector<int>{}, {-1, 0, 0, 0, 1}, {-1, 0, 1, 2, 3}}) {
      Poser poser(model);
      poser.set_pins({pins, parents});
      EXPECT_LT((poser.move(moved_rigidly(pins, rotation)) - expected).cwiseAbs().maxCoeff(), 2e-3);
      EXPECT_LT((poser.stiffen(expected, 1) - expected).cwiseAbs().maxCoeff(), 1e-4);
    }
  }
}

TEST(Posing, ADragEndsWhereOneCallDoesAndKeepsTheVolume) {
  for (const int dimension : {2, 3}) {
    const Model model = bar_model(dimension);
    const Points pins = Points{{0.2, 0.2, 0.5}, {0.2, 0.8, 0.2}, {0.2, 0.8, 0.8}, {5.8, 0.5, 0.5}}.leftCols(dimension);
    Poser at_once(model), dragged(model);
    at_once.set_pins({pins});
    dragged.set_pins({pins});
    Points targets = pins;
    for (int step = 0; step < 60; ++step) {
      targets.row(3).head<2>() = pins.row(3).head<2>() + std::min(step, 30) / 30.0 * Eigen::RowVector2d(-0.7, 2.5);
      dragged.move(targets, {}, kDragRounds);
    }
    const Points pose = at_once.move(targets);
    EXPECT_LT((dragged.move(targets, {}, kDragRounds) - pose).cwiseAbs().maxCoeff(), 0.02);
    EXPECT_LT((model.bind(pins).deform(pose) - targets).cwiseAbs().maxCoeff(), 1e-3);
    EXPECT_EQ(at_once.warnings(), std::vector<std::string>());
    Points jacobians;
    model.bind(interior_points(model.cage(), 500).leftCols(dimension), {.gradients = true}).jacobians(pose, jacobians);
    double volume = 0;
    for (const auto& row : jacobians.rowwise())
      volume += Eigen::MatrixXd(row.reshaped(dimension, dimension)).determinant();
    EXPECT_NEAR(volume / static_cast<double>(jacobians.rows()), 1, 0.03);
  }
}

TEST(Posing, RefusesWhatMakesNoSense) {
  Poser poser(bar_model(3));
  const Points two{{1, 0.5, 0.5}, {2, 0.5, 0.5}};
  EXPECT_ERROR(poser.move(two), "no pins");
  EXPECT_ERROR(poser.set_pins({two, {1, 0}, {"hip", "knee"}}), "joint 'hip' is its own ancestor");
  EXPECT_ERROR(poser.set_pins({two, {-1, 5}}), "joint 2 has the parent 5");
  poser.set_pins({two});
  EXPECT_ERROR(poser.move(two.topRows(1)), "2 pins, but 1 targets");
  EXPECT_ERROR(poser.move(two * NAN), "finite");
  EXPECT_ERROR(poser.stiffen(poser.move(two), 1.5), "from 0 to 1");
}

TEST(Posing, TheCApiGivesTheSamePose) {
  const Model model = bar_model(3);
  const std::string bytes = serialize_model(model);
  const Points joints{{0.5, 0.5, 0.5}, {3, 0.5, 0.5}, {5.5, 0.5, 0.5}},
      targets{{0.5, 0.5, 0.5}, {3, 0.5, 0.5}, {3, 3, 0.5}};
  const std::vector<int32_t> parents{-1, 0, 1};
  Poser expected(model);
  expected.set_pins({joints, parents});

  vbc_model* handle = nullptr;
  vbc_poser* poser = nullptr;
  vbc_error error{};
  Points pose = model.cage().vertices();
  const vbc_points rest{joints.data(), VBC_FLOAT64, 3, 3, 0}, goals{targets.data(), VBC_FLOAT64, 3, 3, 0};
  vbc_output_points output{pose.data(), VBC_FLOAT64, 3, static_cast<size_t>(pose.rows()), 0};
  const vbc_points given{pose.data(), VBC_FLOAT64, 3, output.count, 0};
  ASSERT_EQ(vbc_model_load_memory(bytes.data(), bytes.size(), &handle, &error), VBC_OK);
  ASSERT_EQ(vbc_poser_create(handle, nullptr, nullptr, 0, 0, &poser, &error), VBC_OK) << error.message;
  vbc_model_destroy(handle);
  ASSERT_EQ(vbc_poser_set_pins(poser, &rest, parents.data(), &error), VBC_OK);
  ASSERT_EQ(vbc_poser_move(poser, &goals, nullptr, 0, &output, &error), VBC_OK) << error.message;
  EXPECT_EQ(pose, expected.move(targets));
  EXPECT_EQ(vbc_poser_warning(poser, 0), nullptr);
  const Points stiffer = expected.stiffen(pose, 0.5);
  ASSERT_EQ(vbc_poser_stiffen(poser, &given, 0.5, 0, &output, &error), VBC_OK);
  EXPECT_EQ(pose, stiffer);
  ASSERT_EQ(vbc_poser_set_pins(poser, &rest, nullptr, &error), VBC_OK);
  EXPECT_NE(std::string(vbc_poser_warning(poser, 0)).find("too few"), std::string::npos);
  output.count -= 1;
  EXPECT_EQ(vbc_poser_move(poser, &goals, nullptr, 0, &output, &error), VBC_FAILED);
  vbc_poser_destroy(poser);
}

TEST(Handles, ReachWidelyAndFallOffEvenly) {
  Shape box = prism({{0, 0}, {4, 0}, {4, 2}, {0, 2}}, 2);
  box.vertices.conservativeResize(9, 3);
  box.vertices.row(8) << 2, 1, 1;
  const Model model = train(box.cage().with_handles(), {.preset = Preset::draft});
  Points ray(10, 3);
  for (int step = 0; step < 10; ++step) ray.row(step) << 2 + 0.2 * step, 1, 1;
  const Eigen::VectorXf weight = Eigen::MatrixXf(model.weights(ray)).col(8);
  EXPECT_GT(weight[5], 0.3);
  for (int step = 1; step < 10; ++step) {
    EXPECT_LT(weight[step], weight[step - 1]);
    EXPECT_GT(weight[step], weight[step - 1] - 0.25);
  }
  expect_valid_weights(model, interior_points(model.cage(), 300), false);
}

}  // namespace
}  // namespace vbc::test
