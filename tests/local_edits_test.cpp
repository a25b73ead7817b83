// Handles, and points that stay outside the cage.
#include <gtest/gtest.h>

#include "support/cages.hpp"
#include "vbc/vbc.h"

namespace vbc::test {
namespace {

Shape box(int dimension) {
  const Outline square{{0, 0}, {2, 0}, {2, 2}, {0, 2}};
  return dimension == 2 ? polygon(square) : prism(square, 2);
}

/// A row of points through the box, along x.
Points line(int columns, double from, double to, int count) {
  Points points = Points::Constant(count, columns, 0.9);
  points.col(0) = Eigen::VectorXd::LinSpaced(count, from, to);
  return points;
}

TEST(Handles, MoveASmoothNeighbourhoodAndNotTheBoundary) {
  for (const int dimension : {2, 3}) {
    Shape shape = box(dimension);
    const Eigen::Index handle = shape.vertices.rows(), columns = shape.vertices.cols();
    // One inside, its repeat, and one outside.
    shape.vertices.conservativeResize(handle + 3, columns);
    shape.vertices.bottomRows(3).setZero();
    shape.vertices.bottomLeftCorner(3, dimension) = Eigen::Vector3d(0.9, 0.9, 5).replicate(1, dimension);
    EXPECT_EQ(shape.cage().warnings(),
              std::vector<std::string>{"3 vertices are not on the cage's boundary, and will get no weight; --handles "
                                       "makes the 1 inside it control points"});
    const Cage cage = shape.cage().with_handles();
    EXPECT_EQ(cage.warnings(),
              std::vector<std::string>{"1 vertex is not on the cage's boundary, and will get no weight"});
    const Model model = deserialize_model(serialize_model(train(cage, {.compute = {Device::cpu}})));
    const Eigen::VectorXf weight = Eigen::MatrixXf(model.weights(line(dimension, 0.9, 2, 56))).col(handle);
    EXPECT_NEAR(weight[0], 1, 1e-5);
    EXPECT_NEAR(weight[55], 0, 1e-5);
    // A cone would fall by 1/55 at each step.
    const Eigen::VectorXf falls = weight.head(55) - weight.tail(55);
    EXPECT_GE(falls.minCoeff(), -1e-3) << dimension;
    EXPECT_LE(falls.maxCoeff(), 4.0 / 55) << dimension;
  }
}

TEST(LocalEdits, TheOutsideStaysAndTheMotionFadesSmoothly) {
  for (const auto& [dimension, columns] : {std::pair(2, 2), std::pair(2, 3), std::pair(3, 3)}) {
    const Cage cage = box(dimension).cage();
    const Model model = train(cage, quick_options(cage, 2));
    const Points points = line(columns, -3.01, 4.99, 201);
    Points pose = cage.vertices();
    pose.col(1).array() += 0.4;
    for (const double falloff : {0.0, 1.5}) {
      const Binding binding =
          deserialize_binding(serialize_binding(model.bind(points, {.outside = Outside::keep, .falloff = falloff})));
      EXPECT_EQ(binding.outside().count, 151);
      EXPECT_NO_THROW(binding.check_mesh(points));
      const Points motion = binding.deform(pose) - points;
      const Points by_weights = binding.weights().cast<double>() * (pose - cage.vertices()).leftCols(dimension);
      EXPECT_LE((motion.leftCols(dimension) - by_weights).cwiseAbs().maxCoeff(), 1e-5);
      for (Eigen::Index row = 0; row < points.rows(); ++row) {
        const double distance = std::abs(points(row, 0) - 1) - 1, left = 1 - std::max(distance, 0.0) / 1.5;
        if (distance > falloff) {
          EXPECT_TRUE(motion.row(row).isZero(0));
        } else {
          EXPECT_NEAR(motion(row, 1), 0.4 * left * left * (3 - 2 * left), 1e-5);
          EXPECT_NEAR(motion.row(row).norm(), motion(row, 1), 1e-5);
        }
      }
    }
    EXPECT_ERROR(model.bind(points, {.falloff = 1}), "falloff");
    EXPECT_ERROR(model.bind(points, {.outside = Outside::keep, .falloff = NAN}), "falloff");
  }
}

TEST(LocalEdits, TheCApiTakesThemAndStillTakesItsEarlierOptions) {
  const Cage cage = box(3).cage();
  const std::string bytes = serialize_model(train(cage, quick_options(cage, 0)));
  vbc_model* model = nullptr;
  ASSERT_EQ(vbc_model_load_memory(bytes.data(), bytes.size(), &model, nullptr), VBC_OK);
  const std::array point{2.5, 1.0, 1.0};
  const vbc_points points{point.data(), VBC_FLOAT64, 3, 1, 0};
  vbc_bind_options options{.size = sizeof(options),
                           .raw = 0,
                           .refuse_outside = 0,
                           .threads = 1,
                           .device = 0,
                           .falloff = 1,
                           .keep_outside = 1,
                           .gradients = 0,
                           .gpu = 0,
                           .compact = 0};
  const auto total = [&] {
    Eigen::Vector<float, 8> weights;
    EXPECT_EQ(vbc_model_weights(model, &points, &options, weights.data(), 0, sizeof(weights), nullptr), VBC_OK);
    return weights.sum();
  };
  EXPECT_NEAR(total(), 0.5, 1e-5);
  options.size = sizeof(size_t) + 4 * sizeof(int32_t);
  EXPECT_NEAR(total(), 1, 1e-5);
  vbc_model_destroy(model);
}

}  // namespace
}  // namespace vbc::test
