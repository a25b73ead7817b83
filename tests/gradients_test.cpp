#include <gtest/gtest.h>

#include "support/cages.hpp"
#include "vbc/vbc.h"

namespace vbc::test {
namespace {

/// Points inside the cage, on its vertices and outside it.
Points points_around(const Cage& cage) {
  const Points inner = interior_points(cage, 60, 1);
  Points points(2 * inner.rows() + cage.vertex_count(), inner.cols());
  points << inner, 2.5 * inner, cage.vertices().leftCols(inner.cols());
  return points;
}

Eigen::MatrixXd jacobian_of(const Points& jacobians, Eigen::Index row) {
  const int size = jacobians.cols() == 9 ? 3 : 2;
  return jacobians.row(row).reshaped(size, size).transpose();
}

TEST(Jacobians, AreExactForAnAffinePoseEverywhere) {
  for (const int dimension : {2, 3}) {
    const Cage cage = random_shape(dimension, 2).cage();
    const Points points = points_around(cage);
    const Eigen::MatrixXd linear =
        Eigen::Matrix3d{{0.2, -1.1, 0.3}, {-1.5, 0.1, 0}, {0.4, 0.2, 0.7}}.topLeftCorner(dimension, dimension);
    const Points pose = (cage.vertices().leftCols(dimension) * linear.transpose()).array() + 1000;
    for (const TrainOptions& options : {quick_options(cage, 3), options_without_nodes(cage, 0)}) {
      const Model model = train(cage, options);
      const Binding binding = deserialize_binding(serialize_binding(model.bind(points, {.gradients = true})));
      EXPECT_LE(Eigen::MatrixXf(binding.weights() - model.weights(points)).cwiseAbs().maxCoeff(), 1e-5);
      EXPECT_EQ(binding.outside().count, model.bind(points).outside().count);
      Points jacobians;
      binding.jacobians(pose, jacobians);
      const Frames rest{points, points.rowwise().reverse()};
      Frames turned;
      binding.turn(pose, rest, turned);
      for (Eigen::Index row = 0; row < points.rows(); ++row) {
        EXPECT_LE((jacobian_of(jacobians, row) - linear).norm(), 1e-4);
        EXPECT_LE((turned.normals.row(row) - (rest.normals.row(row) * linear.inverse()).normalized()).norm(), 1e-4);
        EXPECT_LE((turned.tangents.row(row) - (rest.tangents.row(row) * linear.transpose()).normalized()).norm(), 1e-4);
      }
      EXPECT_ERROR(binding.turn(pose, {points.topRows(1), {}}, turned), "like the bound points");
      EXPECT_ERROR(model.bind(points).jacobians(pose, jacobians), "without gradients");
    }
  }
}

TEST(Jacobians, AgreeWithDifferencesAlsoInALocalEdit) {
  const Cage cage = random_shape(3, 5).cage();
  const Model model = train(cage, quick_options(cage, 5));
  const Points points = points_around(cage).topRows(120), pose = cage.vertices().array().cube() + 1;
  for (const WeightOptions& options :
       {WeightOptions{.gradients = true}, WeightOptions{.outside = Outside::keep, .falloff = 0.8, .gradients = true}}) {
    const Binding binding = deserialize_binding(serialize_binding(model.bind(points, options)));
    Points jacobians;
    binding.jacobians(pose, jacobians);
    for (int axis = 0; axis < 3; ++axis) {
      const Eigen::RowVector3d step = 1e-3 * Eigen::RowVector3d::Unit(axis);
      const Binding ahead = model.bind(points.rowwise() + step, options),
                    behind = model.bind(points.rowwise() - step, options);
      const Eigen::MatrixXf slopes = (ahead.weights() - behind.weights()) / 2e-3F;
      EXPECT_LE((Eigen::MatrixXf(binding.gradients()[axis]) - slopes).norm(), 0.01 * slopes.norm());
      const Points column = (ahead.deform(pose) - behind.deform(pose)) / 2e-3;
      EXPECT_LE((jacobians(Eigen::indexing::all, Eigen::seqN(axis, 3, 3)) - column).norm(), 0.01 * column.norm());
    }
  }
}

TEST(Jacobians, OfAFieldThatJumpsAreTakenBesideTheJump) {
  const Cage cage = random_shape(2, 3).cage();
  const Model model = scrambled(train(cage, quick_options(cage, 0, Preset::paper)), 1, 0.2F);
  // Halving a segment, and keeping the half across which the weights change more, ends on a jump.
  Points ends = interior_points(cage, 2, 1) / 2;
  for (int round = 0; round < 24; ++round) {
    Points three(3, 2);
    three << ends, ends.colwise().mean();
    const Eigen::MatrixXf at = model.weights(three);
    ends.row((at.row(0) - at.row(2)).norm() > (at.row(1) - at.row(2)).norm() ? 1 : 0) = three.row(2);
  }
  Points points(41, 2);
  for (int row = 0; row < 41; ++row) points.row(row) = ends.row(0) + 4e-5 * (row - 20) * Eigen::RowVector2d(1, 0.3);
  const Eigen::MatrixXf weights = model.weights(points);
  ASSERT_GT((weights.row(19) - weights.row(21)).norm(), 0.01) << "the field must jump here";
  for (const Weights& along : model.bind(points, {.gradients = true}).gradients()) {
    const Eigen::VectorXf sizes = Eigen::MatrixXf(along).rowwise().norm();
    EXPECT_LT(sizes.maxCoeff(), 2 * std::max(sizes[0], sizes[40]));
  }
}

TEST(Jacobians, TheCApiGivesTheSame) {
  const Cage cage = random_shape(3, 1).cage();
  const Points points = interior_points(cage, 9), pose = cage.vertices().array().cube();
  const Binding expected = train(cage, quick_options(cage, 0)).bind(points, {.gradients = true});
  const std::string bytes = serialize_binding(expected);
  vbc_binding* binding = nullptr;
  ASSERT_EQ(vbc_binding_load_memory(bytes.data(), bytes.size(), &binding, nullptr), VBC_OK);
  const vbc_points posed{pose.data(), VBC_FLOAT64, 3, static_cast<size_t>(pose.rows()), 0},
      normals{points.data(), VBC_FLOAT64, 3, 9, 0};

  Eigen::Matrix<float, 9, 9, Eigen::RowMajor> jacobians;
  EXPECT_EQ(vbc_binding_jacobians(binding, &posed, jacobians.data(), sizeof(jacobians) - 1, 1, nullptr),
            VBC_BUFFER_TOO_SMALL);
  ASSERT_EQ(vbc_binding_jacobians(binding, &posed, jacobians.data(), sizeof(jacobians), 1, nullptr), VBC_OK);
  Points right;
  expected.jacobians(pose, right);
  EXPECT_EQ(jacobians.cast<double>(), right);

  Points turned(9, 3);
  const vbc_output_points output{turned.data(), VBC_FLOAT64, 3, 9, 0};
  EXPECT_EQ(vbc_binding_turn(binding, &posed, &normals, nullptr, nullptr, nullptr, 1, nullptr), VBC_FAILED);
  ASSERT_EQ(vbc_binding_turn(binding, &posed, &normals, nullptr, &output, nullptr, 1, nullptr), VBC_OK);
  Frames frames;
  expected.turn(pose, {points, {}}, frames);
  EXPECT_EQ(turned, frames.normals);

  Eigen::MatrixXf gradients(3, 9 * pose.rows());
  ASSERT_EQ(vbc_binding_copy_gradients(binding, gradients.data(), gradients.size() * sizeof(float), nullptr), VBC_OK);
  EXPECT_EQ(gradients.row(1).reshaped(pose.rows(), 9).transpose(), Eigen::MatrixXf(expected.gradients()[1]));
  vbc_binding_destroy(binding);
}

}  // namespace
}  // namespace vbc::test
