// Each CPU kernel against the reference, at every instruction set that this processor has.
#include <gtest/gtest.h>

#include <set>

#include "cpu/cpu_backend.hpp"
#include "support/backend_checks.hpp"
#include "support/cages.hpp"
#include "train/energy_spec.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc::test {
namespace {

namespace cpu = kernels::cpu;

class CpuKernels : public testing::TestWithParam<const cpu::KernelSet*> {
 protected:
  static TestDevice device() { return {cpu::make_backend(*GetParam())}; }
};

/// One tile of points, ready for single kernels.
struct Bench {
  explicit Bench(const Model& model)
      : layout(model.data().formula.network().layout),
        parameters(model.data().parts.state.parameters.begin(), model.data().parts.state.parameters.end()),
        mlp(layout),
        field{layout, model.data().formula.network().geometry->view(), parameters.data(), mlp},
        tile(layout),
        group(field.geometry.vertex_count) {
    for (int layer = 0; layer < layout.layer_count; ++layer)
      mlp.pack(layout, parameters.data(), layer, 0, layout.layers[layer].inputs);
    for (const kernels::Float3 point : unit_points(model, 93)) tile.set_point(tile.count++, point);
  }

  [[nodiscard]] Eigen::VectorXd activation(int layer, int point, Eigen::Index size) {
    return Eigen::VectorXf::Map(tile.activation(layer) + point * tile.stride, size).cast<double>();
  }

  kernels::Layout layout;
  kernels::Aligned<float> parameters;
  cpu::PackedMlp mlp;
  cpu::FieldView field;
  cpu::Tile tile;
  cpu::Group group;
};

void expect_hits_of_brute_force(const cpu::Group& group, const Reference& reference, int simplex_count, float radius) {
  for (int lane = 0; lane < group.count; ++lane) {
    const Vec3 point = to_double(group.point(lane));
    std::multiset<int> found;
    for (int hit = 0; hit < group.hit_count; ++hit) {
      if (group.shares[hit].at[lane] == 0) continue;
      found.insert(group.rows[hit]);
      for (int k = 0; k < 4; ++k)
        EXPECT_NEAR(group.lambdas[hit][k].at[lane], reference.barycentric(group.rows[hit], point)[k], 1e-3);
    }
    EXPECT_EQ(group.hit_counts.at[lane], found.size());
    for (int simplex = 0; simplex < simplex_count; ++simplex) {
      const double clearance = reference.depth(simplex, point) + radius;
      ASSERT_TRUE(std::abs(clearance) < 2e-6 || found.count(simplex) == (clearance > 0 ? 1U : 0U));
    }
  }
}

TEST_P(CpuKernels, TheBvhFindsWhatBruteForceFinds) {
  for (const int dimension : {2, 3}) {
    const Model model = kernel_test_model(dimension, Preset::paper);
    const Reference reference(model);
    Bench bench(model);
    // Groups of scattered points, of clusters that share a query, and of both.
    for (int point = 40; point < bench.tile.count; ++point) {
      const kernels::Float3 centre = bench.tile.point(point / 5 * 5);
      bench.tile.set_point(point, centre + 0.02F * (bench.tile.point(point) - centre));
    }
    for (const kernels::Masking masking : {kernels::Masking{}, kernels::Masking{.mollifier = {}, .exact = true},
                                           kernels::Masking{kernels::Mollifier::make(0.02F, 100)}}) {
      int hits = 0;
      for (int first = 0; first < bench.tile.count; first += kernels::kGroupSize) {
        bench.group.take_points(bench.tile, first, kernels::kGroupSize);
        GetParam()->lookup(bench.field.geometry, masking, bench.group);
        expect_hits_of_brute_force(bench.group, reference, model.info().used_simplices, masking.mollifier.radius);
        hits += bench.group.hit_count;
      }
      EXPECT_GT(hits, bench.tile.count);
    }
  }
}

/// The lattice average is continuous only if a site has the same weights in whichever group it falls.
TEST_P(CpuKernels, APointsWeightsDoNotDependOnItsGroupEvenAmongTooManySimplices) {
  const Model model = crowded_model();
  Bench bench(model);
  bench.group.take_points(bench.tile, 0, kernels::kGroupSize);
  GetParam()->lookup(bench.field.geometry, {}, bench.group);
  EXPECT_GT(std::ranges::max(bench.group.hit_counts.at), kernels::kMaxHits - kernels::kBvhWidth);
  EXPECT_LE(std::ranges::max(bench.group.hit_counts.at), kernels::kMaxHits);

  std::vector<kernels::Float3> points = unit_points(model, 45);
  for (size_t index = 20; index < points.size(); ++index)
    points[index] = points[19] + 0.02F * (points[index] - points[19]);
  const auto backend = device().formula(model);
  kernels::SparseRows alone;
  for (const kernels::Float3& point : points) alone.append(backend->evaluate({&point, 1}, 1));
  const kernels::SparseRows together = backend->evaluate(points, 1);
  EXPECT_TRUE(are_close(together, alone, 0));
}

TEST_P(CpuKernels, TheEncodingMatchesTheReference) {
  for (const int dimension : {2, 3}) {
    for (const int features : {1, 2, 4, 8}) {
      const Model model = kernel_test_model(dimension, Preset::fast, 16, features);
      const Reference reference(model);
      Bench bench(model);
      bench.tile.set_point(0, {1, 1, dimension == 3 ? 1.0F : 0.0F});
      GetParam()->encode(bench.field, bench.tile);
      for (int point = 0; point < bench.tile.count; ++point) {
        const Eigen::VectorXd expected = reference.encode(to_double(bench.tile.point(point)));
        ASSERT_LE((bench.activation(0, point, expected.size()) - expected).norm(), 1e-5);
      }
    }
  }
}

TEST_P(CpuKernels, TheMlpMatchesTheReferenceAtEachWidth) {
  for (const int width : {16, 32, 48, 64, 112, 256}) {
    const Model model = kernel_test_model(2, Preset::fast, width);
    const Reference reference(model);
    Bench bench(model);
    GetParam()->encode(bench.field, bench.tile);
    GetParam()->mlp(bench.field, bench.tile);
    for (int point = 0; point < bench.tile.count; ++point) {
      const Eigen::VectorXd expected = reference.mlp(bench.activation(0, point, bench.layout.layers[0].inputs));
      ASSERT_LE((bench.activation(bench.layout.layer_count, point, width) - expected).norm(), 1e-5);
    }
  }
}

TEST_P(CpuKernels, WeightsMatchTheReference) {
  for (const int dimension : {2, 3}) {
    for (const Preset preset : {Preset::fast, Preset::paper})
      check_evaluation(device(), kernel_test_model(dimension, preset));
  }
}

TEST_P(CpuKernels, EitherKindOfOutputWorksAlone) {
  const Model both = kernel_test_model(3, Preset::fast);
  for (const bool simplex_outputs : {false, true}) {
    Settings settings = both.settings();
    settings.network.simplex_outputs = simplex_outputs;
    settings.network.vertex_outputs = false;
    const Model model = scrambled(train(both.cage(), {.settings = settings}), 3, 0.4F);
    EXPECT_EQ(model.data().formula.network().layout.vertex_rows > 0, !simplex_outputs);
    check_evaluation(device(), model);
    check_smoothness(device(), model, Energy::weighted_tv, 3);
  }
}

TEST_P(CpuKernels, EachEnergyAndItsGradientMatchTheReference) {
  for (const int dimension : {2, 3}) {
    for (const Preset preset : {Preset::fast, Preset::paper}) {
      const Model model = kernel_test_model(dimension, preset);
      check_smoothness(device(), model, Energy::weighted_tv, dimension);
      check_smoothness(device(), model, Energy::tv, 1);
      check_smoothness(device(), model, Energy::dirichlet, preset == Preset::fast ? 1 : dimension);
    }
  }
}

TEST_P(CpuKernels, TheGradientIsRightAtEachSize) {
  for (const auto& [width, features] : {std::pair(16, 8), std::pair(64, 2), std::pair(112, 1)}) {
    check_smoothness(device(), kernel_test_model(3, Preset::fast, width, features), Energy::weighted_tv, 3);
  }
}

TEST_P(CpuKernels, NetworksOfEachKindLearn) { check_networks(device()); }

TEST_P(CpuKernels, NodesAndTheirGradientMatchTheReference) {
  for (const Model& model : node_test_models()) {
    check_node_weights(device(), model);
    check_node_gradient(device(), model);
  }
}

TEST_P(CpuKernels, TheGradientIsRightInThinParts) { check_gradient_in_thin_parts(device()); }

TEST_P(CpuKernels, TheShippedNetworksHaveTheRightGradients) { check_shipped_networks(device()); }

TEST_P(CpuKernels, ANewModelCountsAllTheSimplicesAroundAPoint) { check_crowded_weights(device()); }

TEST_P(CpuKernels, AdamUpdatesOnlyWhatWasTouched) { check_adam(device(), kernel_test_model(3, Preset::fast)); }

TEST_P(CpuKernels, AnyNumberOfThreadsMakesTheSameUpdate) {
  const Model model = kernel_test_model(3, Preset::fast);
  kernels::EnergySpec spec = energy_spec(model);
  spec.sample_count = 101;
  const std::vector<kernels::Ball> pool = sample_interior(model.data().domain(), 500, 0.01, 1, 1);
  const auto mean_after_two_steps = [&](int threads) {
    const auto backend = device().training(model, threads);
    const auto at_points = backend->at_points(pool);
    for (int step = 1; step <= 2; ++step) {
      at_points->add_smoothness(spec, step);
      backend->update(kernels::AdamStep::make(0, 0.8, 0.9, 1e-7, step));
    }
    for (const float left : backend->pending_gradient()) EXPECT_EQ(left, 0);
    const std::vector<float> mean = backend->state().mean;
    return Eigen::VectorXf(Eigen::VectorXf::Map(mean.data(), std::ssize(mean)));
  };
  const Eigen::VectorXf expected = mean_after_two_steps(1);
  EXPECT_GT(expected.norm(), 0);
#ifdef __clang__  // LLVM's OpenMP leaks when a team grows far, which the sanitizer would report
  const std::array counts{2, 3};
#else
  const std::array counts{2, 3, 7, 17};
#endif
  for (const int threads : counts) EXPECT_LE((mean_after_two_steps(threads) - expected).norm(), 1e-5 * expected.norm());
}

INSTANTIATE_TEST_SUITE_P(Simd, CpuKernels, testing::ValuesIn(cpu::supported_kernel_sets()),
                         [](const auto& set) { return set.param->name; });

}  // namespace
}  // namespace vbc::test
