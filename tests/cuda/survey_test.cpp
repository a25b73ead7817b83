// Placing nodes and choosing simplices on a GPU, against the CPU.
#include <gtest/gtest.h>

#include <set>

#include "cuda/either_gpu.hpp"
#include "device/devices.hpp"
#include "support/cages.hpp"
#include "weights/field/placement/node_set.hpp"
#include "weights/simplices/lifting.hpp"
#include "weights/simplices/selection.hpp"

namespace vbc::test {
namespace {

std::array<std::unique_ptr<kernels::Surveyor>, 2> both_surveyors(const Domain& domain) {
  return {make_surveyor(domain, {Device::cpu, 2}), cuda_api().make_backend(nullptr, 0)->surveyor(domain.arrays(), 1)};
}

using Survey = OnEitherGpu;

/// The regular ones are full of ties.
std::vector<Shape> shapes_to_survey() {
  return {polygon(spiral(3)), random_shape(2, 1), random_shape(3, 2), torus(5), prism(spiral(2), 0.5), schoenhardt()};
}

TEST_P(Survey, TheNodesAndTheirForeignPatchesAreTheCpus) {
  size_t foreign = 0;
  for (const Shape& shape : shapes_to_survey()) {
    const Cage cage = shape.cage();
    std::vector<std::vector<float>> results;
    for (const auto& surveyor : both_surveyors(cage.data().domain)) {
      const NodeSet set = place_nodes(cage.data(), *surveyor, {.spacing = 0.7, .fewest = 200, .most = 400});
      std::vector<float>& values = results.emplace_back(set.foreign.starts.begin(), set.foreign.starts.end());
      for (const auto [position, radius, volume] : set.nodes)
        values.insert(values.end(), {position.x, position.y, position.z, radius, volume});
      for (const auto [patch, cuts_ball] : set.foreign.entries)
        values.insert(values.end(), {static_cast<float>(patch), cuts_ball});
      foreign += set.foreign.entry_count();
    }
    EXPECT_EQ(results[0], results[1]);
    EXPECT_EQ(emulation::gpu.misuses, 0);
  }
  EXPECT_GT(foreign, 100);
}

TEST_P(Survey, TheSimplicesAreTheCpusWhetherListedOrSampled) {
  for (const Shape& shape : shapes_to_survey()) {
    const Cage cage = shape.cage();
    const Domain& domain = cage.data().domain;
    const std::vector<Vec3> points = cage.data().box.to_unit(interior_points(cage, 100), "the points");
    const auto [host, device] = both_surveyors(domain);
    for (const int most : {0, 3000}) {
      const Settings::Simplices settings{Settings::Selection::shortest, 1, 3, 0, most, 3, 0.5, 1e-3, 5};
      const Selection expected = select_simplices(domain, *host, settings, points, 1),
                      found = select_simplices(domain, *device, settings, points, 1);
      EXPECT_EQ(found.candidate_count, expected.candidate_count);
      EXPECT_EQ(found.simplices, expected.simplices);
    }
  }
}

/// Else the host would do the work after all, and no result would show it. The first tables are far too small.
TEST_P(Survey, AGpuWrapsEachFaceThatATriangulationCanComeTo) {
  const Cage cage = torus(6).cage();
  const Domain& domain = cage.data().domain;
  const std::vector liftings{lift(domain, 0), lift(domain, 1)};
  for (const kernels::WrappedFaces& table : both_surveyors(domain)[1]->wrap_ahead(liftings, 16)) {
    std::vector<kernels::FaceSide> open;
    for (const Facet& facet : domain.facets()) open.push_back(kernels::inner_side(facet, 3));
    std::set<uint64_t> seen;
    for (size_t next = 0; next < open.size(); ++next) {
      const kernels::FaceSide face = open[next];
      if (!seen.insert(face.key()).second) continue;
      const std::optional<kernels::Wrap> wrap = table.find(face.key());
      ASSERT_TRUE(wrap);
      for (int corner = 0; corner < 4 && wrap->apex >= 0; ++corner)
        open.push_back(face.face_of(face.with_apex(wrap->apex, 3), wrap->apex, corner, 3).other_side());
    }
    EXPECT_GT(seen.size(), 2 * domain.facets().size());
  }
}

VBC_RUN_ON_EITHER_GPU(Survey);

}  // namespace
}  // namespace vbc::test
