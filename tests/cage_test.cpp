// Cages as exporters leave them.
#include <gtest/gtest.h>

#include <numeric>

#include "base/geometry/delaunay.hpp"
#include "base/geometry/trees/winding_tree.hpp"
#include "support/cages.hpp"

namespace vbc::test {
namespace {

double volume(const Cage& cage) {
  const Domain& domain = cage.data().domain;
  double sum = 0;
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet)
    sum += facet_normal(domain.corners(facet), cage.dimension()).dot(domain.corners(facet)[0]);
  return sum / (cage.dimension() == 2 ? 2 : 6) * std::pow(cage.data().box.size, cage.dimension());
}

bool warns(const Cage& cage, const std::string& part) {
  return std::ranges::any_of(cage.warnings(),
                             [&](const std::string& warning) { return warning.find(part) != std::string::npos; });
}

/// At points inside `whole`, which is what the damaged cage was made from.
void expect_usable(const Cage& cage, const Cage& whole) {
  const Model model = train(cage, quick_options(cage, 5));
  expect_valid_weights(model, interior_points(whole, 100), false);
}

/// Each triangle with vertices of its own, shrunk towards its centre, and every third one flipped.
Shape soup(const Shape& shape, double gap) {
  const Cage cage = shape.cage();
  Shape result{Points(cage.facets().size(), 3), {}};
  for (int face = 0; face < cage.facets().rows(); ++face) {
    const Points corners = shape.vertices(cage.facets().row(face), Eigen::indexing::all);
    result.vertices.middleRows(Eigen::Index{3} * face, 3) =
        ((1 - gap) * corners).rowwise() + gap * corners.colwise().mean();
    result.polygons.push_back({3 * face, 3 * face + (face % 3 == 0 ? 2 : 1), 3 * face + (face % 3 == 0 ? 1 : 2)});
  }
  return result;
}

TEST(Cage, WindingAndTheOrderOfFacesDoNotMatter) {
  for (Shape shape :
       {prism(ell()), polygon(ell()), awkward_shapes().at("cavity"), awkward_shapes().at("island_in_hole")}) {
    const Cage clean = shape.cage();
    std::ranges::reverse(shape.polygons);
    for (size_t index = 0; index < shape.polygons.size(); index += 2) {
      std::vector<int>& corners = shape.polygons[index];
      std::reverse(corners.begin() + (corners.size() > 2 ? 1 : 0), corners.end());
    }
    shape.polygons.push_back(shape.polygons[0]);
    EXPECT_NEAR(volume(shape.cage()), volume(clean), 1e-7);
    EXPECT_EQ(shape.cage().facets().rows(), clean.facets().rows());
    EXPECT_TRUE(clean.warnings().empty());
    EXPECT_TRUE(warns(shape.cage(), "1 repeated face"));
  }
}

TEST(Cage, ConcaveFacesHolesAndCavitiesEncloseTheRightAmount) {
  EXPECT_NEAR(volume(prism(ell(), 2).cage()), 8, 1e-7);
  EXPECT_NEAR(volume(awkward_shapes().at("island_in_hole").cage()), 1 - 0.36 + 0.04, 1e-7);
  EXPECT_NEAR(volume(awkward_shapes().at("cavity").cage()), 1 - 4.0 / 3 * 0.008, 1e-7);
  EXPECT_NEAR(volume(Cage(polygon(ell()).vertices, Polygons{{0, 1, 2, 3}, {0, 3, 4, 5}})), 4, 1e-7);
  const Shape square = polygon({{0, 0}, {1, 0}, {1, 1}, {0, 1}});
  EXPECT_NEAR(volume(square.with(square, 1, {1, 1, 0}).cage()), 2, 1e-7);
}

TEST(Cage, AQuadThatIsNotPlanarIsSplitFromItsFirstCorner) {
  Shape box = prism({{0, 0}, {1, 0}, {1, 1}, {0, 1}});
  box.vertices(4, 2) = 2;
  EXPECT_NEAR(volume(box.cage()), 1 + 1.0 / 3, 1e-7);
  box.polygons[1] = {5, 6, 7, 4};
  EXPECT_NEAR(volume(box.cage()), 1 + 1.0 / 6, 1e-7);
}

TEST(Cage, RepeatedAndUnusedVerticesKeepTheirColumns) {
  Shape shape = soup(prism(ell()), 0).with({Points{{9, 9, 9}}, {}}, 1, Vec3::Zero());
  const Cage cage = shape.cage();
  EXPECT_EQ(cage.vertex_count(), 61);
  EXPECT_TRUE(warns(cage, "merged 48 vertices") && warns(cage, "1 vertex is not on"));
  expect_usable(cage, prism(ell()).cage());
}

TEST(Cage, HolesGapsAndInnerWallsAreMended) {
  Shape open = prism(ell()), outline = polygon(ell());
  open.polygons.erase(open.polygons.begin() + 1, open.polygons.begin() + 2);
  outline.polygons.pop_back();
  Shape walled = prism({{0, 0}, {1, 0}, {2, 0}, {2, 2}, {1, 2}, {0, 2}});
  walled.polygons.push_back({1, 4, 10, 7});
  for (const Shape& shape : {open, outline, walled}) {
    EXPECT_NEAR(volume(shape.cage()), 4, 1e-7);
    EXPECT_EQ(shape.cage().warnings().size(), 1);
    expect_usable(shape.cage(), shape.cage());
  }
}

TEST(Cage, ASoupWithGapsFollowsItsWindingNumber) {
  for (const Shape& shape : {prism(ell()), torus(6)}) {
    const Cage cage = soup(shape, 0.02).cage();
    EXPECT_TRUE(warns(cage, "winding number"));
    EXPECT_NEAR(volume(cage) / volume(shape.cage()), 1, 0.1);
    expect_usable(cage, cage);
  }
}

TEST(Cage, APointCloudUsesItsNormalsOrElseItsHull) {
  const Shape ring = torus(12);
  Points normals = ring.vertices;
  for (auto normal : normals.rowwise()) normal -= Vec3(normal[0], normal[1], 0).normalized();
  const Cage with_normals = Cage::from_points(ring.vertices, normals), hull = Cage::from_points(ring.vertices);
  EXPECT_TRUE(warns(with_normals, "from its normals") && warns(hull, "convex hull"));
  EXPECT_NEAR(volume(with_normals) / volume(ring.cage()), 1, 0.15);
  EXPECT_FALSE(with_normals.data().domain.contains(with_normals.data().domain.bounds().center()));
  EXPECT_NEAR(volume(Cage::from_points(ring.vertices, -normals)), volume(with_normals), 1e-9);
  EXPECT_EQ(hull.data().domain.inner_vertices().size(), 12);
  EXPECT_EQ(hull.data().columns.size(), 48);
  expect_usable(with_normals, with_normals);
  expect_usable(hull, hull);
  const Cage flat = Cage::from_points(polygon(ell()).vertices);
  EXPECT_NEAR(volume(flat), 5, 1e-7);
  expect_usable(flat, flat);
}

TEST(Cage, DelaunayFillsAGridDespiteItsTies) {
  for (const int dimension : {2, 3}) {
    std::vector<Vec3> points;
    points.reserve(125);
    for (int index = 0; index < (dimension == 2 ? 25 : 125); ++index)
      points.emplace_back(Eigen::Vector3i(index % 5, index / 5 % 5, index / 25).cast<double>() / 4);
    std::vector<int> all(points.size());
    std::iota(all.begin(), all.end(), 0);
    double sum = 0;
    for (const Simplex& simplex : delaunay(points, all, dimension)) {
      const Triangle face = corners_of(points, opposite_face(simplex, 0, dimension));
      const double size = std::abs(facet_normal(face, dimension).dot(points[simplex[0]] - face[0]));
      EXPECT_GT(size, 0);
      sum += size / (dimension == 2 ? 2 : 6);
    }
    EXPECT_NEAR(sum, 1, 1e-12);
  }
}

TEST(Cage, TheWindingTreeAgreesWithTheSumOverAllTriangles) {
  const Cage cage = sphere(12, 20, 0.1).cage();
  const Domain& domain = cage.data().domain;
  const std::vector<Facet> open(domain.facets().begin(), domain.facets().begin() + 400);
  const WindingTree tree(domain.vertices(), open);
  kernels::Random random(1);
  for (int trial = 0; trial < 200; ++trial) {
    const Vec3 point = to_double({random.uniform(), random.uniform(), random.uniform()});
    ASSERT_NEAR(tree.at(point), winding_number(domain.vertices(), open, 3, point), 0.03);
  }
}

TEST(Cage, RandomDamageGivesValidWeightsOrAnError) {
  for (int seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    kernels::Random random(seed);
    Shape shape = random_shape(2 + seed % 2, seed);
    for (int damage = 0; damage < 2; ++damage) {
      std::vector<int>& corners = shape.polygons[random.below(shape.polygons.size())];
      corners[random.below(corners.size())] = static_cast<int>(random.below(shape.vertices.rows()));
    }
    std::optional<Model> model;
    error_of([&] { model = train(shape.cage(), quick_options(shape.cage(), 0)); });
    if (model) expect_valid_weights(*model, interior_points(model->cage(), 30), false);
  }
}

TEST(Cage, WhatCannotBeMendedIsRefusedWithItsCause) {
  EXPECT_ERROR(polygon({{0, 0}, {1, 1}, {2, 2}}).cage(), "on one line");
  EXPECT_ERROR(polygon({{0, 0}, {1, 1}, {1, 0}, {0, 1}}).cage(), "crosses itself");
  EXPECT_ERROR(polygon({{0, 0}, {1, NAN}, {0, 1}}).cage(), "number 2 has the coordinate nan");
  EXPECT_ERROR(Cage(Points::Identity(3, 3), Polygons{{0, 1, 2}}), "not in an axis plane");
  EXPECT_ERROR(Cage(Points::Identity(3, 3), Polygons{{0, 1, 3}}), "vertex index 3");
  EXPECT_ERROR(Cage(Points::Ones(3, 3), Polygons{{0, 1, 2}}), "at one point");
  EXPECT_ERROR(sphere(80, 80).cage(), "Is this the dense mesh?");
}

}  // namespace
}  // namespace vbc::test
