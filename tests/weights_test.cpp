// The four constraints, continuity, points outside, and bindings.
#include <gtest/gtest.h>

#include <numeric>

#include "support/cages.hpp"
#include "weights/field/pointwise/quadrature.hpp"

namespace vbc::test {
namespace {

Model random_model(const Shape& shape, uint64_t seed, Preset preset = Preset::fast) {
  const Cage cage = shape.cage();
  return scrambled(train(cage, quick_options(cage, 0, preset)), seed);
}

/// Bisects each segment towards its larger change, and returns the largest that remains.
double largest_jump(const Model& model, Points starts, Points ends, int halvings, bool raw = false) {
  const auto at = [&](const Points& points) { return Eigen::MatrixXf(model.weights(points, {.raw = raw})); };
  for (int halving = 0; halving < halvings; ++halving) {
    const Points middles = (starts + ends) / 2;
    const Eigen::MatrixXf centre = at(middles), first = centre - at(starts), second = at(ends) - centre;
    for (Eigen::Index row = 0; row < starts.rows(); ++row)
      (first.row(row).lpNorm<1>() > second.row(row).lpNorm<1>() ? ends : starts).row(row) = middles.row(row);
  }
  return (at(ends) - at(starts)).cwiseAbs().maxCoeff();
}

/// In and around the cage's box.
Points ambient_points(const Cage& cage, int count, uint64_t seed) {
  kernels::Random random(seed);
  std::vector<Vec3> points(count);
  for (Vec3& point : points)
    point = 0.5 + 0.8 * Eigen::Array3d{random.symmetric(), random.symmetric(), random.symmetric()};
  return cage.data().box.from_unit(points);
}

TEST(Constraints, HoldForRandomNetworksOnRandomCages) {
  for (int seed = 0; seed < 16; ++seed) {
    SCOPED_TRACE(seed);
    const Model model =
        random_model(random_shape(2 + seed % 2, seed), seed, seed % 4 < 2 ? Preset::fast : Preset::paper);
    for (const bool raw : {false, true}) expect_valid_weights(model, interior_points(model.cage(), 300, seed), raw);
  }
}

class AwkwardCage : public testing::TestWithParam<std::pair<const std::string, Shape>> {};

TEST_P(AwkwardCage, HasValidContinuousWeightsEverywhere) {
  const Model model = random_model(GetParam().second, 1);
  const Cage& cage = model.cage();
  const Points points = interior_points(cage, 300);
  for (const bool raw : {false, true}) expect_valid_weights(model, points, raw);
  // Right up to the boundary, and on it.
  const Domain& domain = cage.data().domain;
  std::vector<Vec3> near = cage.data().box.to_unit(points, "");
  for (size_t index = 0; index < near.size(); ++index) {
    const FacetPoint closest = domain.closest(near[index]);
    const Vec3 foot = interpolate(domain.corners(closest.facet), to_vector(closest.weights));
    near[index] = foot + std::pow(0.1, index % 10) * (near[index] - foot);
  }
  for (const bool raw : {false, true}) expect_valid_weights(model, cage.data().box.from_unit(near), raw);
  // Thin cages are steep, so the bound follows the thinnest of them.
  EXPECT_LE(largest_jump(model, points.topRows(30), points.middleRows(1, 30), 22), 5e-3);
}

TEST_P(AwkwardCage, TrainsToFiniteValidWeights) {
  const Cage cage = GetParam().second.cage();
  for (const Preset preset : {Preset::fast, Preset::paper, Preset::draft})
    expect_valid_weights(train(cage, quick_options(cage, 10, preset)), interior_points(cage, 50), false);
  expect_valid_weights(as_version_1(train(cage, options_without_nodes(cage, 10))), interior_points(cage, 50), false);
}

INSTANTIATE_TEST_SUITE_P(Shapes, AwkwardCage, testing::ValuesIn(awkward_shapes()),
                         [](const auto& shape) { return shape.param.first; });

TEST(Continuity, AveragingRemovesTheRawFormulasJumps) {
  for (const int dimension : {2, 3}) {
    const Model model = random_model(random_shape(dimension, 5), 2);
    const Points points = interior_points(model.cage(), 80);
    EXPECT_GT(largest_jump(model, points.topRows(79), points.bottomRows(79), 19, true), 0.02);
    EXPECT_LE(largest_jump(model, points.topRows(79), points.bottomRows(79), 19), 2e-4);
  }
}

TEST(Continuity, AQuadratureIsAConvexMixCentredOnItsBall) {
  kernels::Random random(4);
  for (int trial = 0; trial < 4000; ++trial) {
    const int dimension = 2 + trial % 2;
    const kernels::Ball ball{{0.5F + 0.2F * random.symmetric(), 0.5F + 0.2F * random.symmetric(),
                              dimension == 3 ? 0.5F + 0.2F * random.symmetric() : 0},
                             0.3F * std::exp2(-18 * random.uniform())};
    const Quadrature quadrature = build_quadrature(std::span(&ball, 1), dimension);
    Vec3 mean = Vec3::Zero();
    double total = 0;
    for (const auto [site, coefficient] : quadrature.mixes.row(0)) {
      const Vec3 offset = (to_double(quadrature.sites[site]) - to_double(ball.centre)) / ball.radius;
      ASSERT_GE(coefficient, 0);
      ASSERT_LE(offset.norm(), 1 + 1e-5);
      mean += coefficient * offset;
      total += coefficient;
    }
    ASSERT_NEAR(total, 1, 3e-6);
    ASSERT_LE(mean.norm(), 1e-5);
  }
}

TEST(Outside, PointsAreReproducedWithNoSeamAtTheBoundaryOrBeyond) {
  for (const Shape& shape : {random_shape(2, 2), random_shape(3, 2), prism(ell()), schoenhardt()}) {
    const Model model = random_model(shape, 3);
    const Points points = ambient_points(model.cage(), 60, 1);
    const Binding binding = model.bind(points);
    EXPECT_GT(binding.outside().count, 20);
    EXPECT_LE((binding.deform(shape.vertices) - points).cwiseAbs().maxCoeff(), 1e-5 * model.cage().data().box.size);
    EXPECT_LE((Eigen::MatrixXf(binding.weights()).rowwise().sum().array() - 1).abs().maxCoeff(), 1e-5);
    EXPECT_LE(largest_jump(model, points, interior_points(model.cage(), 60), 21), 1e-3);
  }
}

TEST(Outside, IsCountedMeasuredAndCanBeRefused) {
  const Model model = random_model(polygon(ell()), 1);
  const Points points{{0.5, 0.5}, {3, 0.5}, {3.25, 0.5}, {1, -2}};
  EXPECT_EQ(model.bind(points).outside().count, 2);
  EXPECT_NEAR(model.bind(points).outside().largest_distance, 2, 1e-6);
  EXPECT_ERROR(model.weights(points, {.outside = Outside::error}), "2 points lie outside");
  EXPECT_EQ(model.weights(points.topRows(2), {.outside = Outside::error}).rows(), 2);
}

TEST(Binding, DeformsAsTheWeightsSayFarFromTheOriginToo) {
  const Model model = random_model(random_shape(3, 4), 1);
  const Points points = interior_points(model.cage(), 5000), pose = random_shape(3, 4).vertices.array().cube();
  const Binding binding = model.bind(points, {.raw = true});
  const Points expected = binding.weights().cast<double>() * pose;
  EXPECT_LE((binding.deform(pose) - expected).cwiseAbs().maxCoeff(), 2e-6);
  EXPECT_LE((binding.deform(pose.array() + 1e7).array() - 1e7 - expected.array()).abs().maxCoeff(), 2e-6);
}

TEST(Binding, KeepsTheDistanceFromA2dCagesPlane) {
  Shape shape = polygon(ell());
  shape.vertices.col(1).swap(shape.vertices.col(2));
  shape.vertices.col(1).setConstant(7);
  const Binding binding = random_model(shape, 1).bind(Points{{0.5, 7.25, 1.5}});
  EXPECT_TRUE(binding.deform(shape.vertices.array() + 1).isApprox(Points{{1.5, 8.25, 2.5}}, 1e-6));
  EXPECT_TRUE(binding.deform(2 * polygon(ell()).vertices.leftCols(2)).isApprox(Points{{1, 7.25, 3}}, 1e-6));
}

TEST(Binding, APointsWeightsDoNotDependOnOtherPointsOrThreads) {
  const Model model = random_model(random_shape(3, 6), 1);
  const Points points = ambient_points(model.cage(), 500, 2);
  const Eigen::MatrixXf all = model.weights(points, {.compute = {Device::cpu, 3}});
  EXPECT_TRUE(all.bottomRows(40) ==
              Eigen::MatrixXf(model.weights(points.bottomRows(40), {.compute = {Device::cpu, 1}})));
}

TEST(Binding, IsTheSameAfterSavingAndKnowsItsMesh) {
  Shape upright = polygon(ell());
  upright.vertices.col(1).swap(upright.vertices.col(2));
  for (const Shape& shape : {upright, random_shape(3, 6)}) {
    for (const int count : {0, 5, 700}) {
      const Points points = Points::NullaryExpr(
          count, 3, [](Eigen::Index row, Eigen::Index axis) { return std::sin(1.7 * row + axis * row); });
      const Binding binding = random_model(shape, 1).bind(points),
                    loaded = deserialize_binding(serialize_binding(binding));
      EXPECT_EQ(loaded.deform(shape.vertices.array().cube()), binding.deform(shape.vertices.array().cube()));
      EXPECT_EQ(loaded.outside().count, binding.outside().count);
      EXPECT_EQ(error_of([&] { loaded.check_mesh(points); }), "");
      EXPECT_ERROR(loaded.check_mesh(Points::Zero(count + 1, 3)), "but this one has");
      if (count > 0) {
        EXPECT_ERROR(loaded.check_mesh(points.array() + 0.01), "another mesh");
      }
    }
  }
}

TEST(Binding, RefusesBadPointsAndPoses) {
  const Model model = random_model(prism(ell()), 1);
  EXPECT_ERROR(model.bind(Points{{0, 0}}), "must have 3 coordinates");
  EXPECT_ERROR(model.bind(Points{{0, 0, 0}, {0, NAN, 0}}), "number 2 has the coordinate nan");
  EXPECT_ERROR(model.bind(Points{{0, 1e12, 0}}), "cage's units");
  EXPECT_EQ(model.weights(Points()).rows(), 0);
  const Binding binding = model.bind(Points{{0.5, 0.5, 0.5}});
  EXPECT_ERROR(binding.deform(Points::Zero(11, 3)), "has 11 vertices, but the model's cage has 12");
  EXPECT_ERROR(binding.deform(Points::Constant(12, 3, INFINITY)), "must be finite");
}

}  // namespace
}  // namespace vbc::test
