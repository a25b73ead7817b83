// Each CPU kernel against the reference, at every instruction set that this processor has.
#include <gtest/gtest.h>

#include <set>

#include "cpu/cpu_backend.hpp"
#include "support/backend_checks.hpp"

namespace vbc::test {
namespace {

namespace cpu = kernels::cpu;

class CpuKernels : public testing::TestWithParam<const cpu::KernelSet*> {
 protected:
  static MakeBackend make() {
    return [](const Model& model) {
      return cpu::make_backend(model.data().layout, model.data().geometry, model.data().parts.state.parameters,
                               *GetParam());
    };
  }
};

/// One tile of points, ready for single kernels.
struct Bench {
  explicit Bench(const Model& model)
      : layout(model.data().layout),
        parameters(model.data().parts.state.parameters.begin(), model.data().parts.state.parameters.end()),
        mlp(layout),
        field{layout, model.data().geometry->view(), parameters.data(), mlp},
        tile(layout, field.geometry.vertex_count) {
    for (int layer = 0; layer < layout.layer_count; ++layer)
      mlp.pack(layout, parameters.data(), layer, 0, layout.layers[layer].inputs);
    for (const kernels::Float3 point : unit_points(model, 93)) tile.set_point(tile.count++, point);
  }

  [[nodiscard]] Eigen::VectorXd activation(int layer, int point, Eigen::Index size) {
    return Eigen::VectorXf::Map(tile.activation(layer) + point * tile.stride, size).cast<double>();
  }

  kernels::Layout layout;
  cpu::Aligned<float> parameters;
  cpu::PackedMlp mlp;
  cpu::FieldView field;
  cpu::Tile tile;
};

TEST_P(CpuKernels, TheBvhFindsWhatBruteForceFinds) {
  for (const int dimension : {2, 3}) {
    const Model model = kernel_test_model(dimension, Preset::paper);
    const Reference reference(model);
    Bench bench(model);
    for (const float radius : {0.0F, 0.02F}) {
      GetParam()->lookup(bench.field.geometry, {kernels::Mollifier::make(radius, 100), radius == 0}, bench.tile);
      EXPECT_GT(bench.tile.hit_starts[bench.tile.count], 2 * bench.tile.count);
      for (int index = 0; index < bench.tile.count; ++index) {
        const Vec3 point = to_double(bench.tile.point(index));
        std::multiset<int> found;
        for (int hit = bench.tile.hit_starts[index]; hit < bench.tile.hit_starts[index + 1]; ++hit) {
          found.insert(bench.tile.hit_simplices[hit]);
          const Eigen::Vector4d lambda = Eigen::Vector4f(bench.tile.hit_lambdas[hit].at).cast<double>();
          EXPECT_LE((lambda - reference.barycentric(bench.tile.hit_simplices[hit], point)).norm(), 1e-3);
        }
        for (int simplex = 0; simplex < model.info().used_simplices; ++simplex) {
          const double clearance = reference.depth(simplex, point) + radius;
          ASSERT_TRUE(std::abs(clearance) < 2e-6 || found.count(simplex) == (clearance > 0 ? 1U : 0U));
        }
      }
    }
  }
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
      check_evaluation(make(), kernel_test_model(dimension, preset));
  }
}

TEST_P(CpuKernels, EachEnergyAndItsGradientMatchTheReference) {
  for (const int dimension : {2, 3}) {
    for (const Preset preset : {Preset::fast, Preset::paper}) {
      const Model model = kernel_test_model(dimension, preset);
      check_smoothness(make(), model, Energy::weighted_tv, dimension);
      check_smoothness(make(), model, Energy::tv, 1);
      check_smoothness(make(), model, Energy::dirichlet, preset == Preset::fast ? 1 : dimension);
    }
  }
}

TEST_P(CpuKernels, AGivenGradientIsPassedBackAtEachSize) {
  for (const auto& [width, features] : {std::pair(16, 8), std::pair(64, 2), std::pair(112, 1)}) {
    check_given_gradient(make(), kernel_test_model(3, Preset::fast, width, features));
  }
}

TEST_P(CpuKernels, AdamUpdatesOnlyWhatWasTouched) { check_adam(make(), kernel_test_model(3, Preset::fast)); }

INSTANTIATE_TEST_SUITE_P(Simd, CpuKernels, testing::ValuesIn(cpu::supported_kernel_sets()),
                         [](const auto& set) { return set.param->name; });

}  // namespace
}  // namespace vbc::test
