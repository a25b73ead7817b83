#include "vbc/caging.hpp"

#include <gtest/gtest.h>

#include <numbers>
#include <random>
#include <set>

#include "formats/mesh_data.hpp"
#include "plain_cages.hpp"
#include "shape/check.hpp"
#include "support/cages.hpp"
#include "vbc/caging.h"
#include "weights/cage/orientation.hpp"

namespace vbc::test {
namespace {

struct Solid {
  Points vertices;
  Faces faces;
};

Solid solid_of(const Shape& shape) {
  const Cage cage = shape.cage();
  return {cage.vertices(), cage.facets()};
}

std::vector<Facet> facets_of(const Faces& faces) {
  std::vector<Facet> facets;
  for (const auto& face : faces.rowwise()) facets.push_back({face[0], face[1], face[faces.cols() - 1]});
  return facets;
}

double volume_of(const CageMesh& cage) {
  return caging::Boundary{to_vectors(cage.vertices), facets_of(cage.faces)}.volume(static_cast<int>(cage.faces.cols()));
}

Eigen::Index euler_characteristic(const CageMesh& cage) { return cage.vertices.rows() - cage.faces.rows() / 2; }

/// By brute force, and by other means than the product's own check.
void expect_promises(const CageMesh& cage, const Solid& shape, const CageOptions& options) {
  const auto dimension = static_cast<int>(cage.faces.cols());
  const std::vector<Vec3> corners = to_vectors(cage.vertices), points = to_vectors(shape.vertices);
  const std::vector<Facet> facets = facets_of(cage.faces);
  EXPECT_LE(cage.vertices.rows(), options.vertices.value_or(400));
  EXPECT_TRUE(open_ridges(facets, dimension).empty());
  EXPECT_EQ(cage.to_cage().warnings(), std::vector<std::string>());
  EXPECT_GT(volume_of(cage), 0);
  std::set<std::pair<int, int>> edges;
  for (const Facet& facet : facets) {
    for (int k = 0; k < 3 && dimension == 3; ++k) {
      EXPECT_TRUE(edges.emplace(facet[k], facet[(k + 1) % 3]).second);
      const Vec3 first = corners[facet[(k + 1) % 3]] - corners[facet[k]],
                 second = corners[facet[(k + 2) % 3]] - corners[facet[k]];
      EXPECT_LE(first.normalized().dot(second.normalized()), std::cos(12 * std::numbers::pi / 180));
    }
  }
  std::vector<Vec3> samples = points;
  for (const Facet& piece : facets_of(shape.faces)) {
    for (const Vec3& weights : {Vec3(0.5, 0.5, 0), Vec3(0, 0.5, 0.5), Vec3(0.5, 0, 0.5), Vec3(0.2, 0.3, 0.5)})
      samples.push_back(interpolate(corners_of(points, piece), weights));
  }
  double nearest = std::numeric_limits<double>::infinity();
  for (const Vec3& sample : samples) {
    ASSERT_NEAR(winding_number(corners, facets, dimension, sample), 1, 1e-6);
    for (const Facet& facet : facets) {
      const Triangle face = corners_of(corners, facet);
      nearest = std::min(nearest, (interpolate(face, closest_on_facet(face, dimension, sample)) - sample).norm());
    }
  }
  EXPECT_GE(nearest,
            options.clearance * (shape.vertices.colwise().maxCoeff() - shape.vertices.colwise().minCoeff()).maxCoeff());
}

TEST(Caging, KeepsItsPromisesOnRandomShapes) {
  for (uint64_t seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const int dimension = seed % 3 == 2 ? 2 : 3;
    Shape pieces = random_shape(dimension, seed);
    if (seed % 2 == 1) pieces = pieces.with(random_shape(dimension, seed + 50), 0.5, Vec3(3, 0.5, 0));
    Solid shape = solid_of(pieces);
    // Closed, with a third of its faces gone, or points alone.
    shape.faces = Faces(shape.faces.topRows(seed < 6 ? shape.faces.rows() : seed < 9 ? shape.faces.rows() * 2 / 3 : 0));
    const CageOptions options{.vertices = 4 + static_cast<int>(random() % 40),
                              .clearance = std::array{0.0, 0.002, 0.02, 0.1}[random() % 4],
                              .symmetry = std::array{Symmetry::automatic, Symmetry::none, Symmetry::y}[random() % 3]};
    expect_promises(make_cage(shape.vertices, shape.faces, options), shape, options);
  }
}

TEST(Caging, IsTightKeepsAHoleAndIsSymmetricOnAnyThreads) {
  const Solid ring = solid_of(torus(12));
  const CageOptions options{.vertices = 64, .clearance = 0.002, .threads = 1};
  const CageMesh cage = make_cage(ring.vertices, ring.faces, options);
  expect_promises(cage, ring, options);
  EXPECT_EQ(euler_characteristic(cage), 0);
  EXPECT_LE(volume_of(cage), 1.3 * volume_of({ring.vertices, ring.faces}));
  for (const auto& vertex : cage.vertices.rowwise()) {
    const Eigen::RowVector3d image(-vertex[0], vertex[1], vertex[2]);
    EXPECT_LE((cage.vertices.rowwise() - image).rowwise().norm().minCoeff(), 1e-12);
  }
  EXPECT_EQ(make_cage(ring.vertices, ring.faces, {.vertices = 64, .clearance = 0.002, .threads = 3}).vertices,
            cage.vertices);
}

TEST(Caging, AnyCountFromASimplexOnWillDo) {
  const Solid ring = solid_of(torus(6));
  for (const int count : {4, 8}) expect_promises(make_cage(ring.vertices, ring.faces, {count}), ring, {count});
  EXPECT_ERROR(make_cage(ring.vertices, ring.faces, {3}), "3 vertices are too few for a 3D cage; 4 would do");
}

TEST(Caging, APictureGetsAnOutlineWithItsHole) {
  constexpr int kWidth = 60, kHeight = 50;
  std::vector<uint8_t> alpha;
  for (int row = 0; row < kHeight; ++row) {
    for (int column = 0; column < kWidth; ++column) {
      const double radius = std::hypot(column - 25, row - 20);
      alpha.push_back(radius > 9 && radius < 18 ? 255 : 1);
    }
  }
  const CageMesh outline = make_outline(alpha, kWidth, kHeight, {30});
  const auto holds = [&](int column, int row) {
    return winding_number(to_vectors(outline.vertices), facets_of(outline.faces), 2,
                          Vec3(column + 0.5, kHeight - row - 0.5, 0)) > 0.5;
  };
  for (int pixel = 0; pixel < kWidth * kHeight; ++pixel)
    EXPECT_TRUE(alpha[pixel] < 255 || holds(pixel % kWidth, pixel / kWidth));
  EXPECT_FALSE(holds(25, 20));
  EXPECT_FALSE(holds(25, 45));
  EXPECT_ERROR(make_outline(std::vector<uint8_t>(6), 3, 2), "transparent");
}

TEST(Caging, FaintFloatersGoButFaintSplatsOnTheBodyStay) {
  const Points body = sphere(20, 30).vertices;
  Points centres(body.rows() + 3, 3);
  centres << body, 5, 0, 0, 5.01, 0, 0, 0, -7, 1;
  std::vector<double> opacities(centres.rows(), 0.05);
  for (Eigen::Index row = 0; row < body.rows(); ++row) opacities[row] = row % 5 == 0 ? 0.05 : 0.9;
  const Points kept = without_floaters(centres, opacities);
  ASSERT_EQ(kept.rows(), body.rows());
  EXPECT_EQ(kept, body);
}

TEST(Caging, ALatticeHasItsInnerVerticesAsHandles) {
  const Solid shape = solid_of(random_shape(3, 4));
  const CageMesh lattice = make_lattice(shape.vertices, {3, 4, 3}, 0.01);
  EXPECT_EQ(lattice.vertices.rows(), 36);
  EXPECT_EQ(lattice.faces.rows(), 2 * (6 + 6 + 4));
  const Cage cage = lattice.to_cage();
  EXPECT_EQ(cage.data().domain.inner_vertices().size(), 2);
  expect_valid_weights(train(cage, quick_options(cage, 2)), shape.vertices, false);
  EXPECT_NEAR(volume_of(make_lattice(Points{{0, 0}, {2, 1}}, {3, 3, 1}, 0)), 2, 1e-3);
  EXPECT_ERROR(make_lattice(shape.vertices, {3, 1, 3}), "at least 2 vertices along y");
  EXPECT_ERROR(make_lattice(shape.vertices, {20, 20, 20}), "the limit is 5000");
}

TEST(Caging, RefusesWhatIsNoShape) {
  EXPECT_ERROR(make_cage(Points(0, 3)), "no vertices");
  EXPECT_ERROR(make_cage(Points{{1, 2, 3}, {1, 2, 3}}), "a single point");
  EXPECT_ERROR(make_cage(Points{{1, 2, 3}, {1, 2, NAN}}), "finite");
  EXPECT_ERROR(make_cage(Points{{1, 2, 3}, {0, 0, 0}}, Faces{{0, 1, 2}}), "out of range");
  EXPECT_ERROR(make_cage(Points{{1, 2, 3}, {0, 0, 0}}, {}, {.clearance = -1}), "clearance");
}

TEST(Caging, TheLastCheckFindsEachKindOfFault) {
  const Solid ball = solid_of(sphere(4, 6));
  const caging::Shape shape(ball.vertices, ball.faces);
  const auto fault_after = [&](const auto& damage) {
    caging::Boundary box = caging::bounding_box(shape, 0.1);
    damage(box);
    return caging::find_fault(box, shape, 0.05, 1).value_or("");
  };
  const auto scaled = [](double factor) {
    return [factor](caging::Boundary& box) {
      for (Vec3& vertex : box.vertices) vertex *= factor;
    };
  };
  EXPECT_EQ(fault_after(scaled(1)), "");
  EXPECT_EQ(fault_after(scaled(0.9)), "comes nearer to the shape than the clearance");
  EXPECT_EQ(fault_after(scaled(0.1)), "leaves some of the shape outside");
  EXPECT_EQ(fault_after(scaled(-1)), "leaves some of the shape outside");
  EXPECT_EQ(fault_after([](auto& box) { box.facets.pop_back(); }), "is not a closed manifold");
  EXPECT_EQ(fault_after([](auto& box) { box.vertices[7] *= 20; }), "has a sharp angle");
  EXPECT_EQ(fault_after([](auto& box) { box.vertices[7] = Vec3(0.1, 0.2, -1.2); }), "passes through itself");
}

TEST(Caging, TheCApiGivesTheSameCage) {
  const Solid shape = solid_of(random_shape(2, 3));
  const vbc_points points{shape.vertices.data(), VBC_FLOAT64, static_cast<int32_t>(shape.vertices.cols()),
                          static_cast<size_t>(shape.vertices.rows()), 0};
  const std::vector<uint32_t> indices(shape.faces.data(), shape.faces.data() + shape.faces.size());
  vbc_cage_options options{
      offsetof(vbc_cage_options, joints), 14, VBC_SYMMETRY_NONE, 0, 0, {}, nullptr, 0};  // as first released
  vbc_cage_mesh* mesh = nullptr;
  vbc_error error{};
  ASSERT_EQ(vbc_make_cage(&points, indices.data(), indices.size() / 2, 2, &options, &mesh, &error), VBC_OK)
      << error.message;
  const CageMesh expected = make_cage(shape.vertices, shape.faces, {.vertices = 14, .symmetry = Symmetry::none});
  const vbc_points vertices = vbc_cage_mesh_vertices(mesh);
  ASSERT_EQ(vertices.count, expected.vertices.rows());
  EXPECT_EQ(Points::Map(static_cast<const double*>(vertices.data), expected.vertices.rows(), vertices.columns),
            expected.vertices);
  size_t face_count = 0;
  int32_t corners = 0;
  const uint32_t* faces = vbc_cage_mesh_faces(mesh, &face_count, &corners);
  EXPECT_EQ(std::vector<int>(faces, faces + face_count * corners),
            std::vector(expected.faces.data(), expected.faces.data() + expected.faces.size()));
  vbc_cage* cage = nullptr;
  EXPECT_EQ(vbc_cage_mesh_to_cage(mesh, &cage, &error), VBC_OK);
  vbc_cage_destroy(cage);
  vbc_cage_mesh_destroy(mesh);

  const std::array counts{2, 3, 1};
  ASSERT_EQ(vbc_make_lattice(&points, counts.data(), nullptr, &mesh, &error), VBC_OK);
  EXPECT_EQ(vbc_cage_mesh_vertices(mesh).count, 6);
  vbc_cage_mesh_destroy(mesh);
  const std::array<uint8_t, 4> clear{};
  EXPECT_EQ(vbc_make_outline(clear.data(), 2, 2, nullptr, &mesh, &error), VBC_FAILED);
  EXPECT_EQ(mesh, nullptr);
  EXPECT_NE(std::string(error.message).find("transparent"), std::string::npos);
}

}  // namespace
}  // namespace vbc::test
