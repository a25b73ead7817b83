// The interpolation between nodes and faces, symmetry, and what follows from the cage's size.
#include <gtest/gtest.h>

#include "support/cages.hpp"
#include "weights/model/model_data.hpp"

namespace vbc::test {
namespace {

Eigen::MatrixXf dense_weights(const Model& model, const Points& points) { return model.weights(points); }

/// The kernel that integrate_patch describes, summed over many small pieces of the patch.
Vec3 integrate_by_pieces(const Triangle& corners, int dimension, const Vec3& point, double radius,
                         double squared_blur) {
  const auto kernel = [&](const Vec3& spot) {
    const double squared = (spot - point).squaredNorm() + squared_blur, rim = radius * radius + squared_blur;
    const double inside = std::max(0.0, 1 - squared / rim);
    return inside * inside * (dimension == 2 ? 1 / squared : (inside + 6 * squared / rim) / std::pow(squared, 1.5));
  };
  constexpr int kPieces = 400;
  const double area = facet_normal(corners, dimension).norm();
  Vec3 sums = Vec3::Zero();
  for (int i = 0; i < kPieces; ++i) {
    for (int j = 0; j < (dimension == 2 ? 1 : kPieces); ++j) {
      // In 3D a square is squeezed onto the triangle, and `along` is the Jacobian of that.
      const double along = (i + 0.5) / kPieces, across = dimension == 2 ? 0 : (j + 0.5) / kPieces;
      const Vec3 weights(1 - along, along * (1 - across), along * across);
      sums += weights * kernel(interpolate(corners, weights)) * area / kPieces * (dimension == 2 ? 1 : along / kPieces);
    }
  }
  return sums;
}

TEST(Patches, TheClosedFormsMatchQuadrature) {
  kernels::Random random(1);
  for (int trial = 0; trial < 24; ++trial) {
    const int dimension = 2 + trial % 2;
    const auto any = [&] {
      return to_double({random.uniform(), random.uniform(), dimension == 3 ? random.uniform() : 0});
    };
    const Domain domain(dimension, {any(), any(), any()}, {{0, 1, dimension - 1}});
    const kernels::PatchShape shape = patch_shape(domain, {domain.facets()[0]});
    const Vec3 point = any();
    const float radius = 0.4F + random.uniform(), squared_blur = 0.01F;
    // The blur grows along x, as it does with the distance from the boundary.
    const auto integrals = [&](const Vec3& where) {
      const kernels::Sloped blur{squared_blur + 0.01F * static_cast<float>((where - point).x()), {0.01F, 0, 0}};
      return dimension == 2 ? integrate_patch<2>(shape, to_float(where), radius, blur)
                            : integrate_patch<3>(shape, to_float(where), radius, blur);
    };
    const auto values = [&](const Vec3& where) {
      const auto [at] = integrals(where);
      return Vec3(at[0].value, at[1].value, at[2].value);
    };
    const Vec3 expected = integrate_by_pieces(domain.corners(0), dimension, point, radius, squared_blur);
    EXPECT_LE((values(point) - expected).norm(), 2e-4 * expected.norm() + 1e-5) << "trial " << trial;
    for (int axis = 0; axis < dimension; ++axis) {
      const Vec3 step = 2e-3 * Vec3::Unit(axis), slopes = (values(point + step) - values(point - step)) / 4e-3;
      for (int corner = 0; corner < dimension; ++corner) {
        EXPECT_NEAR(to_double(integrals(point).at[corner].slope)[axis], slopes[corner], 0.02 * expected.norm() + 0.01)
            << "trial " << trial;
      }
    }
  }
}

/// Two prongs, six long and one wide, with a slit between them. Vertices 1 to 14 are the right one's.
Outline fork(double gap) {
  Outline outline{{0, -1}};
  for (int height = 0; height <= 6; ++height) outline.push_back({1 + gap, 1.0 * height});
  for (int height = 6; height >= 0; --height) outline.push_back({gap, 1.0 * height});
  for (int index = 14; index >= 1; --index) outline.push_back({-outline[index][0], outline[index][1]});
  return outline;
}

TEST(Nodes, LimbsThatNearlyTouchDoNotMoveEachOther) {
  for (const double gap : {0.002, 0.05}) {
    for (const Shape& shape : {polygon(fork(gap)), prism(fork(gap))}) {
      const Cage cage = shape.cage();
      const Model model = train(cage, quick_options(cage, 5));
      const Points points = interior_points(cage, 1500);
      const Eigen::MatrixXf weights = dense_weights(model, points);
      const Eigen::VectorXf on_right = (cage.vertices().col(0).array() > 0).cast<float>();
      for (Eigen::Index row = 0; row < points.rows(); ++row) {
        if (points(row, 0) > 0 || points(row, 1) < 3.5) continue;
        ASSERT_LE(weights.row(row).dot(on_right), 1e-4) << cage.dimension() << "D, at " << points.row(row);
      }
    }
  }
}

/// A rounded box of quads that are not flat, each starting at another corner, as a file would hold it.
Shape bent_quads(const Vec3& centre) {
  Shape shape = sphere(3, 8);
  for (auto row : shape.vertices.rowwise()) {
    row *= 1 + 0.3 * row.array().pow(4).sum();
    row = ((row.cwiseProduct(Vec3(1, 1.5, 0.7).transpose()) + centre.transpose()) * 1e5).array().round() / 1e5;
  }
  for (size_t index = 0; index < shape.polygons.size(); ++index)
    std::ranges::rotate(shape.polygons[index], shape.polygons[index].begin() + static_cast<int>(index * index % 7 % 3));
  return shape;
}

/// How far apart a point and its mirror image end up under a pose that is symmetric along x.
double asymmetry(const Model& model, const Vec3& centre, Points points) {
  Points pose = model.cage().vertices();
  for (auto row : pose.rowwise())
    row.tail(2).array() += 0.3 * std::cos(5 * (row[0] - centre.x()) * (1 + row[1] - centre.y()));
  const Points moved = model.bind(points).deform(pose);
  points.col(0) = 2 * centre.x() - points.col(0).array();
  Points images = model.bind(points).deform(pose);
  images.col(0) = 2 * centre.x() - images.col(0).array();
  return (moved - images).cwiseAbs().maxCoeff();
}

TEST(Symmetry, ASymmetricCageHasSymmetricWeightsWhereverItsQuadsStart) {
  for (const Vec3& centre : {Vec3(0, 0, 0), Vec3(3.1234567, -1.7654321, 0.3333333)}) {
    const Cage cage = bent_quads(centre).cage();
    TrainOptions options = quick_options(cage, 0);
    const Model model = deserialize_model(serialize_model(scrambled(train(cage, options), 1)));
    EXPECT_EQ(model.info().mirror_axes, "xyz");
    const Points inside = interior_points(cage, 400);
    expect_valid_weights(model, inside, false);
    EXPECT_LE(asymmetry(model, centre, inside), 3e-4);
    EXPECT_LE(asymmetry(model, centre, (1.5 * inside).rowwise() - 0.5 * centre.transpose()), 1e-3)
        << "some are outside";

    options.settings->nodes.symmetry = false;
    const Model plain = scrambled(train(cage, options), 1);
    EXPECT_EQ(plain.info().mirror_axes, "");
    EXPECT_EQ(plain.cage().facets(), cage.facets());
    EXPECT_GT(asymmetry(plain, centre, inside), 0.01);
  }
}

TEST(Symmetry, OnlyPlanesThatMapTheSurfaceOntoItselfCount) {
  const auto axes = [](const Shape& shape) {
    return train(shape.cage(), quick_options(shape.cage(), 0)).info().mirror_axes;
  };
  EXPECT_EQ(axes(prism(ell())), "z");
  EXPECT_EQ(axes(polygon(fork(0.1))), "x");
  EXPECT_EQ(axes(polygon({{0, 0}, {2, 0}, {2, 2}, {1, 1}, {0, 2}})), "x") << "its vertices are symmetric along y too";
  Shape nudged = prism(ell());
  nudged.vertices(0, 0) += 0.003;
  EXPECT_EQ(axes(nudged), "");
}

TEST(Nodes, AFlatQuadHasTheSameWeightsWhicheverWayItIsSplit) {
  const Cage cage = prism({{0, 0}, {2, 0}, {2.5, 1}, {0.2, 1.3}}).cage();
  TrainOptions options = quick_options(cage, 0);
  options.settings->nodes.symmetry = false;
  const Eigen::MatrixXf weights = dense_weights(train(cage, options), Points{{1, 0, 0.5}});
  for (const int corner : {0, 1, 4, 5}) EXPECT_NEAR(weights(0, corner), 0.25, 1e-5);
}

TEST(Nodes, ASliverInAFlatFaceLeavesNoSteepWeights) {
  const Cage cage = awkward_shapes().at("nearly_coplanar").cage();
  const Model model = train(cage, quick_options(cage, 0));
  const Vec3 vertex = cage.vertices().row(1);
  for (const Vec3& inward : {Vec3(0, 1, 0), Vec3(0, 1, 1), Vec3(0, 0, 1)})
    EXPECT_GT(dense_weights(model, (vertex + 1e-3 * inward).transpose())(0, 1), 0.98);
}

TEST(Nodes, TheirNumberAndTheSweepsFollowTheCage) {
  const auto untrained = [](int rings) {
    return train(sphere(rings, 2 * rings, 0.01).cage(), {.preset = Preset::draft});
  };
  const Model coarse = untrained(3), fine = untrained(12);
  EXPECT_GT(coarse.info().nodes, 0.7 * coarse.settings().nodes.fewest);
  EXPECT_GT(fine.info().nodes, 2 * coarse.info().nodes);
  EXPECT_GT(fine.settings().nodes.sweeps, coarse.settings().nodes.sweeps);
  EXPECT_GT(fine.settings().encoding.finest, coarse.settings().encoding.finest);
  EXPECT_GT(fine.settings().optimizer.batch_size, coarse.settings().optimizer.batch_size);
  expect_valid_weights(fine, interior_points(fine.cage(), 300), false);
}

TEST(Nodes, AskingForTheirRawFormulaGetsAWarning) {
  const Cage cage = polygon(ell()).cage();
  std::string notices;
  const Watcher watcher([&](const Activity& activity) {
    notices += activity.notice;
    return true;
  });
  const auto notice_of = [&](Preset preset, bool raw) {
    (void)train(cage, quick_options(cage, 1, preset)).weights(interior_points(cage, 3), {.raw = raw});
    return std::exchange(notices, {});
  };
  EXPECT_NE(notice_of(Preset::fast, true).find("--preset paper"), std::string::npos);
  EXPECT_EQ(notice_of(Preset::fast, false), "");
  EXPECT_EQ(notice_of(Preset::paper, true), "");
}

TEST(Outside, WeightsStayCalmNearACageWithSlivers) {
  Shape shape = sphere(5, 12, 0.05, 1);
  shape.vertices.row(25) = shape.vertices.row(24) + 0.01 * (shape.vertices.row(25) - shape.vertices.row(24));
  const Cage cage = shape.cage();
  const Points around = 1.15 * sphere(30, 60).vertices;
  for (const Preset preset : {Preset::fast, Preset::paper}) {
    const Binding binding = scrambled(train(cage, quick_options(cage, 0, preset)), 1).bind(around);
    EXPECT_EQ(binding.outside().count, around.rows());
    EXPECT_LE(Eigen::MatrixXf(binding.weights()).cwiseAbs().maxCoeff(), 1.5);
    EXPECT_LE((binding.deform(cage.vertices()) - around).cwiseAbs().maxCoeff(), 1e-5);
  }
}

}  // namespace
}  // namespace vbc::test
