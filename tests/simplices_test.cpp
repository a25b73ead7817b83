#include <gtest/gtest.h>

#include <set>

#include "device/devices.hpp"
#include "support/cages.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/simplices/balance.hpp"
#include "weights/simplices/enumeration.hpp"
#include "weights/simplices/lifting.hpp"
#include "weights/simplices/selection.hpp"
#include "weights/simplices/shape.hpp"

namespace vbc::test {
namespace {

std::unique_ptr<kernels::Surveyor> on_cpu(const Domain& domain) { return make_surveyor(domain, {Device::cpu, 2}); }

Eigen::Vector4d barycentric(const SimplexShape& shape, const Vec3& point) { return shape.map() * point.homogeneous(); }
bool is_in(const SimplexShape& shape, const Vec3& point) { return barycentric(shape, point).minCoeff() >= -1e-9; }

/// Clips the facet by the simplex's faces, moved slightly inward: another method than the product's.
bool facet_enters(const Domain& domain, int facet, const SimplexShape& shape) {
  const Triangle corners = domain.corners(facet);
  std::vector<Vec3> piece(corners.begin(), corners.end());
  for (int k = 0; k <= domain.dimension(); ++k) {
    std::vector<Vec3> kept;
    for (size_t at = 0; at < piece.size(); ++at) {
      const Vec3 &start = piece[at], &end = piece[(at + 1) % piece.size()];
      const double from = barycentric(shape, start)[k] - 1e-10, to = barycentric(shape, end)[k] - 1e-10;
      if (from > 0) kept.push_back(start);
      if (from * to < 0) kept.emplace_back(start + from / (from - to) * (end - start));
    }
    piece = kept;
  }
  return !piece.empty();
}

bool is_interior_by_clipping(const Domain& domain, const Simplex& simplex) {
  const SimplexShape shape(domain, simplex);
  if (kernels::fatness(domain.view(), simplex) < kernels::kLeastFatness) return false;
  for (int vertex = 0; vertex < domain.vertex_count(); ++vertex) {
    if (std::ranges::count(simplex, vertex) == 0 && is_in(shape, domain.vertices()[vertex])) return false;
  }
  Vec3 inner = Vec3::Zero();
  for (const int vertex : simplex) inner += domain.vertices()[vertex] / 4;
  double winding = 0;
  for (int facet = 0; facet < std::ssize(domain.facets()); ++facet) {
    if (facet_enters(domain, facet, shape)) return false;
    winding += facet_winding(domain.corners(facet), domain.dimension(), inner);
  }
  return winding > 0.5;
}

std::vector<Simplex> exhaustive_search(const Domain& domain) {
  std::vector<Simplex> found;
  const int count = domain.vertex_count();
  for (int code = 0; code < count * count * count * count; ++code) {
    const Simplex simplex{code / count / count / count, code / count / count % count, code / count % count,
                          code % count};
    const auto [a, b, c, d] = simplex;
    if (a < b && b < c && (domain.dimension() == 2 ? c == d : c < d) && is_interior_by_clipping(domain, simplex))
      found.push_back(simplex);
  }
  return found;
}

size_t count_uncovered(const Domain& domain, const std::vector<Simplex>& simplices, const std::vector<Vec3>& points) {
  std::vector<SimplexShape> shapes;
  shapes.reserve(simplices.size());
  for (const Simplex& simplex : simplices) shapes.emplace_back(domain, simplex);
  return std::ranges::count_if(points, [&](const Vec3& point) {
    return std::ranges::none_of(shapes, [&](const SimplexShape& shape) { return is_in(shape, point); });
  });
}

std::vector<Vec3> samples(const Cage& cage, int count) {
  return cage.data().box.to_unit(interior_points(cage, count, 9), "");
}

TEST(Pruning, AgreesWithAnExhaustiveSearch) {
  const auto awkward = awkward_shapes();
  std::vector<Shape> shapes{prism({{0, 0}, {4, 0}, {4, 1}, {1, 1}, {1, 2}, {0, 2}}), awkward.at("collinear"),
                            awkward.at("hole"), awkward.at("coplanar"), awkward.at("spiral")};
  for (int seed = 0; seed < 10; ++seed) shapes.push_back(random_shape(2 + seed % 2, seed));
  for (const Shape& shape : shapes) {
    const Cage cage = shape.cage();
    const std::vector<Simplex> expected = exhaustive_search(cage.data().domain);
    EXPECT_FALSE(expected.empty());
    EXPECT_EQ(all_interior_simplices(cage.data().domain, *on_cpu(cage.data().domain), 1'000'000, 2), expected);
  }
}

TEST(Pruning, CountsAreThoseKnownByHand) {
  const auto count = [](const Shape& shape) {
    const Cage cage = shape.cage();
    return all_interior_simplices(cage.data().domain, *on_cpu(cage.data().domain), 1000, 1).value().size();
  };
  EXPECT_EQ(count(prism({{0, 0}, {1, 0}, {1, 1}, {0, 1}})), 58);   // of 70; 12 are flat
  EXPECT_EQ(count(polygon({{0, 0}, {1, 0}, {2, 0}, {1, 1}})), 2);  // one is flat, and one has a vertex on its edge
  EXPECT_EQ(count(schoenhardt()), 0);
}

TEST(Pruning, EachVertexKeepsItsShortestSimplices) {
  const Cage cage = random_shape(3, 1).cage();
  const Domain& domain = cage.data().domain;
  std::vector<Simplex> all = exhaustive_search(domain);
  std::ranges::stable_sort(all, {},
                           [&](const Simplex& simplex) { return kernels::longest_edge(domain.view(), simplex); });
  std::set<Simplex> expected;
  for (int vertex = 0; vertex < domain.vertex_count(); ++vertex) {
    int kept = 0;
    for (const Simplex& simplex : all) {
      if (std::ranges::count(simplex, vertex) > 0 && kept++ < 4) expected.insert(simplex);
    }
  }
  const Selection selection = select_simplices(domain, *on_cpu(domain), {Settings::Selection::shortest, 4, 0}, {}, 2);
  EXPECT_EQ(std::set(selection.simplices.begin(), selection.simplices.end()), expected);
  EXPECT_LT(expected.size(), all.size());
}

TEST(Pruning, TheCoverageStepFillsTheVolumeAndTheMesh) {
  const Cage cage = sphere(3, 6).cage();
  const Domain& domain = cage.data().domain;
  const std::vector<Vec3> points = samples(cage, 300);
  const auto uncovered = [&](int per_point, int from_volume, const std::vector<Vec3>& mesh) {
    return count_uncovered(
        domain,
        select_simplices(domain, *on_cpu(domain), {Settings::Selection::shortest, 1, per_point, from_volume}, mesh, 2)
            .simplices,
        points);
  };
  EXPECT_GT(uncovered(0, 20000, points), 100);
  EXPECT_LE(uncovered(5, 20000, {}), 1);
  EXPECT_EQ(uncovered(5, 0, points), 0);
}

TEST(Pruning, ALargeConvexCageIsCoveredWithoutListingAllItsSimplices) {
  const Cage cage = sphere(10, 15).cage();
  const Selection selection = select_simplices(cage.data().domain, *on_cpu(cage.data().domain), {}, {}, 2);
  EXPECT_FALSE(selection.all_interior_listed);
  EXPECT_LT(selection.candidate_count, 200 * cage.vertex_count());
  EXPECT_EQ(count_uncovered(cage.data().domain, selection.simplices, samples(cage, 300)), 0);
}

TEST(Pruning, TheSpheresThroughAFaceMeetEachVertexInFrontOfItOnce) {
  for (const Shape& shape : {sphere(6, 9, 0.2), polygon(spiral(3))}) {
    const Cage cage = shape.cage();
    const Domain& domain = cage.data().domain;
    const kernels::Lifting lifted = lift(domain, 1);
    const kernels::LiftingView lifting = lifted.view(kernels::kHostMemory);
    for (const Facet& facet : domain.facets()) {
      const auto [face, side] = kernels::inner_side(facet, domain.dimension());
      kernels::Pencil spheres(lifting, {face, side});
      std::multiset<int> met, in_front;
      for (int apex = spheres.next_apex(); apex >= 0; apex = spheres.next_apex()) met.insert(apex);
      const Triangle corners = corners_of(domain.vertices(), face);
      for (int vertex = 0; vertex < domain.vertex_count(); ++vertex) {
        const double height =
            side * facet_normal(corners, domain.dimension()).normalized().dot(domain.vertices()[vertex] - corners[0]);
        if (height > 1e-7 || (height > -1e-7 && met.contains(vertex))) in_front.insert(vertex);
      }
      ASSERT_EQ(met, in_front);
    }
  }
}

TEST(Pruning, TheSignOfAWideProductIsExact) {
  kernels::Random random(3);
  const auto draw = [&](int bits) {
    const auto one = [&] { return int64_t{random.below((2U << bits) + 1)} - (int64_t{1} << bits); };
    return exact::Point{one(), one(), one()};
  };
  for (int trial = 0; trial < 20'000; ++trial) {
    const exact::Point first = draw(29), second = trial % 3 == 0 ? first + draw(0) : draw(30);
    // Mostly in the plane of the other two, or a step beside it.
    const exact::Point axis = first.cross(second), offset = trial % 4 == 0   ? draw(30)
                                                            : trial % 4 == 1 ? second
                                                                             : first + draw(0);
    const Int128 product = Int128{axis.x} * offset.x + Int128{axis.y} * offset.y + Int128{axis.z} * offset.z;
    ASSERT_EQ(exact::sign_along(axis, offset), product > 0 ? 1 : product < 0 ? -1 : 0);
  }
}

TEST(Balance, SharesSumToOneAtEveryPoint) {
  for (const Shape& shape : {random_shape(2, 3), random_shape(2, 4), sphere(2, 5, 0.1)}) {
    const Cage cage = shape.cage();
    const Domain& domain = cage.data().domain;
    const std::vector<Simplex> simplices = exhaustive_search(domain);
    const std::vector<double> shares = balanced_shares(domain, simplices, {}, 2);
    for (const Vec3& point : samples(cage, 50)) {
      double sum = 0;
      for (size_t index = 0; index < shares.size(); ++index)
        sum += is_in(SimplexShape(domain, simplices[index]), point) ? shares[index] : 0;
      EXPECT_NEAR(sum, 1, 0.02);
    }
  }
}

}  // namespace
}  // namespace vbc::test
