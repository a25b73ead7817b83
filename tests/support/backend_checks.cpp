#include "support/backend_checks.hpp"

#include <gtest/gtest.h>

#include "support/cages.hpp"
#include "train/energy_spec.hpp"
#include "weights/cage/sampling.hpp"
#include "weights/field/nodes/energy_samples.hpp"
#include "weights/field/pointwise/evaluation.hpp"

namespace vbc::test {
namespace {

using Range = std::pair<size_t, size_t>;

std::vector<Range> parameter_groups(const kernels::Layout& layout) {
  const size_t width = layout.width, first_vertex_row = layout.head_matrix + layout.simplex_rows * width;
  std::vector<Range> groups{{layout.head_biases, layout.head_biases + layout.outputs}};
  if (layout.simplex_rows > 0) groups.emplace_back(layout.head_matrix, first_vertex_row);
  if (layout.vertex_rows > 0) groups.emplace_back(first_vertex_row, layout.head_biases);
  for (int level = 0; level < layout.level_count; ++level) {
    const size_t end = level + 1 < layout.level_count ? layout.levels[level + 1].first_entry : layout.entry_count;
    groups.emplace_back(size_t{layout.levels[level].first_entry} * layout.features, end * layout.features);
  }
  for (int index = 0; index < layout.layer_count; ++index) {
    groups.emplace_back(layout.layers[index].matrix, layout.layers[index].biases);
    groups.emplace_back(layout.layers[index].biases, layout.layers[index].biases + width);
  }
  return groups;
}

/// Compares the derivative along a random direction within each group, so an error in any one entry shows.
void expect_gradient(const Model& model, const std::vector<float>& gradient,
                     const std::function<double(const Reference&)>& loss, double tolerance) {
  constexpr double kStep = 1e-7;
  kernels::Random random(5);
  for (const auto& [first, last] : parameter_groups(model.data().formula.network().layout)) {
    Reference ahead(model), behind(model);
    double claimed = 0, squared_norm = 0;
    for (size_t index = first; index < last; ++index) {
      const double direction = random.symmetric();
      ahead.parameters[index] += kStep * direction;
      behind.parameters[index] -= kStep * direction;
      claimed += direction * gradient[index];
      squared_norm += gradient[index] * gradient[index];
    }
    EXPECT_GT(squared_norm, 0) << "parameters from " << first;
    EXPECT_NEAR(claimed, (loss(ahead) - loss(behind)) / (2 * kStep), tolerance * std::sqrt(squared_norm))
        << "parameters from " << first;
  }
}

std::vector<kernels::Ball> pool_of(const Model& model) {
  return sample_interior(model.data().domain(), 500, 0.01, 1, 1);
}

/// A source of a sweep or of a sample: a node's row, or a cage vertex's.
Eigen::RowVectorXd source_row(const Model& model, const Eigen::MatrixXd& nodes, int32_t source) {
  if (source >= 0) return nodes.row(source);
  return Eigen::RowVectorXd::Unit(nodes.cols(), model.data().formula.columns().vertices[~source]);
}

/// A row a node.
Eigen::MatrixXd node_weights(const Model& model, const kernels::NodeGraph& graph, const Reference& reference) {
  const NodeSet& set = *model.data().parts.nodes;
  Eigen::MatrixXd rows(graph.size(), model.data().domain().vertex_count());
  for (Eigen::Index node = 0; node < rows.rows(); ++node)
    rows.row(node) = reference.weights(to_double(graph.positions[node]));
  for (const Mirror& mirror : set.mirrors) {
    const Eigen::MatrixXd own = rows;
    for (Eigen::Index node = 0; node < rows.rows(); ++node) {
      const Vec3 image = mirror.reflect(model.data().domain(), to_double(graph.positions[node]));
      const auto other = std::ranges::min_element(graph.positions, {},
                                                  [&](kernels::Float3 at) { return (to_double(at) - image).norm(); });
      rows.row(node) = (own.row(node) + own(other - graph.positions.begin(), mirror.vertices)) / 2;
    }
  }
  for (size_t sweep = 1; sweep < graph.patterns.size(); ++sweep) {
    const Eigen::MatrixXd before = rows;
    rows.setZero();
    for (Eigen::Index node = 0; node < rows.rows(); ++node) {
      for (const auto [source, share] : graph.sweep.row(node))
        rows.row(node) += share * source_row(model, before, source);
    }
  }
  return rows;
}

Eigen::MatrixXd unpack(const Model& model, const kernels::BlockPattern& pattern,
                       std::span<const kernels::Block> values) {
  const std::vector<int32_t>& vertices = model.data().formula.columns().vertices;
  Eigen::MatrixXd rows = Eigen::MatrixXd::Zero(static_cast<Eigen::Index>(pattern.size()), std::ssize(vertices));
  for (Eigen::Index node = 0; node < rows.rows(); ++node) {
    for (size_t at = pattern.starts[node]; at < pattern.starts[node + 1]; ++at) {
      for (size_t lane = 0, column = size_t{kernels::kBlockSize} * pattern.entries[at];
           lane < kernels::kBlockSize && column < vertices.size(); ++lane, ++column)
        rows(node, vertices[column]) = values[at].at[lane];
    }
  }
  return rows;
}

double energy_of(const Model& model, const kernels::EnergySpec& spec, const kernels::EnergySamples& pool,
                 const Eigen::MatrixXd& nodes) {
  double total = 0;
  for (size_t index = 0; index < pool.samples.size(); ++index) {
    Eigen::Matrix3Xd slopes = Eigen::Matrix3Xd::Zero(3, nodes.cols());
    for (const auto [slope, source] : pool.terms.row(index))
      slopes += to_double(slope) * source_row(model, nodes, source);
    for (Eigen::Index vertex = 0; vertex < nodes.cols(); ++vertex) {
      const double squared = slopes.col(vertex).squaredNorm();
      const double away =
          (model.data().domain().vertices()[vertex] - to_double(pool.samples[index].centre)).squaredNorm();
      total += pool.samples[index].measure * (spec.factor_floor + (1 - spec.factor_floor) * away) *
               (spec.squared ? squared : std::hypot(std::sqrt(squared), spec.tv_rounding) - spec.tv_rounding);
    }
  }
  return spec.scale * total;
}

}  // namespace

bool are_close(const kernels::SparseRows& one, const kernels::SparseRows& other, float tolerance) {
  return one.starts == other.starts &&
         std::ranges::equal(one.entries, other.entries, [&](kernels::Term a, kernels::Term b) {
           return a.column == b.column && std::abs(a.value - b.value) <= tolerance;
         });
}

void check_node_weights(const TestDevice& device, const Model& model) {
  const auto graph = node_field(model).graph(2);
  const Eigen::MatrixXd own = unpack(model, graph->patterns.back(), device.formula(model)->evaluate_nodes(*graph, 2));
  EXPECT_LE((own - node_weights(model, *graph, Reference(model))).cwiseAbs().maxCoeff(), 2e-5);
}

void check_node_gradient(const TestDevice& device, const Model& model) {
  const auto graph = node_field(model).graph(2);
  const auto pool = std::make_shared<kernels::EnergySamples>(draw_energy_samples(node_field(model), *graph, 1, 1, 2));
  // Where the host mends a mix, nodes follow cage vertices. So a kernel must not rely on the terms' order.
  for (size_t sample = 0; sample < pool->terms.size(); sample += 2) std::ranges::reverse(pool->terms.row(sample));
  kernels::EnergySpec spec = energy_spec(model);
  spec.sample_count = static_cast<int32_t>(pool->samples.size());
  spec.squared = spec.dimension == 2;
  spec.tv_rounding = 0.05F;
  spec.scale = 0.7F;

  const auto backend = device.training(model);
  const auto training = backend->at_nodes(graph);
  training->set_samples(pool);
  training->forward();
  training->add_energy(spec, 4);
  training->backward();
  const double expected = energy_of(model, spec, *pool, node_weights(model, *graph, Reference(model)));
  EXPECT_NEAR(backend->take_loss(), expected, 1e-4 * expected);
  const auto loss = [&](const Reference& reference) {
    return energy_of(model, spec, *pool, node_weights(model, *graph, reference));
  };
  expect_gradient(model, backend->pending_gradient(), loss, 2e-3);
}

void check_gradient_in_thin_parts(const TestDevice& device) {
  // Irregular, so that no node lies right on a simplex's face, where rounding would decide which simplices count.
  const Cage fin =
      prism({{0, 0.03}, {1.1, 0}, {1.03, 0.5}, {3, 0.51}, {0.98, 0.55}, {1.07, 1.1}, {0.05, 0.93}}, 0.83).cage();
  TrainOptions options = quick_options(fin, 0);
  options.settings->nodes = {.spacing = 1, .fewest = 150, .most = 300, .sweeps = 1};
  const Model model = scrambled(train(fin, options), 3, 0.6F);
  check_node_weights(device, model);
  check_node_gradient(device, model);
}

void check_shipped_networks(const TestDevice& device) {
  for (const int dimension : {2, 3}) {
    const Cage cage = random_shape(dimension, 7).cage();
    Settings fast = Settings::preset(Preset::fast, dimension);
    fast.nodes = {.spacing = 1, .fewest = 60, .most = 100, .sweeps = 1};  // few, since the reference is slow
    fast.encoding.finest = 40;                                            // as a real cage's nodes would give
    check_node_gradient(device, scrambled(train(cage, {.settings = fast, .steps = 0}), 3, 0.6F));
  }
  const Model paper = train(random_shape(3, 7).cage(), {.preset = Preset::paper, .steps = 0});
  check_smoothness(device, scrambled(paper, 3, 0.15F), Energy::weighted_tv, 3, 2e-3, 6);
}

void check_crowded_weights(const TestDevice& device) {
  const Model model = crowded_model();
  const Reference reference(model);
  const std::vector<Vec3> points = model.cage().data().box.to_unit(interior_points(model.cage(), 12), "");
  const auto largest_error = [&](const Model& version) {
    const kernels::SparseRows rows =
        evaluate_weights(*version.data().formula.shape(), *device.formula(version), points, 0, 1).weights;
    double largest = 0;
    for (size_t row = 0; row < points.size(); ++row) {
      Eigen::VectorXd error = reference.weights(to_double(to_float(points[row])));
      for (const auto [vertex, value] : rows.row(row)) error[vertex] -= value;
      largest = std::max(largest, error.cwiseAbs().maxCoeff());
    }
    return largest;
  };
  EXPECT_LE(largest_error(model), 2e-5);
  EXPECT_GT(largest_error(as_version_1(model)), 1e-3) << "version 1 keeps its limit";
}

void check_evaluation(const TestDevice& device, const Model& model, double tolerance) {
  const Reference reference(model);
  std::vector<kernels::Float3> points = unit_points(model, 211);
  points[100] = {0, 0, 0};  // outside
  const kernels::SparseRows rows = device.formula(model)->evaluate(points, 2);
  ASSERT_EQ(rows.size(), points.size());
  EXPECT_TRUE(rows.row(100).empty());
  for (size_t row = 0; row < rows.size(); ++row) {
    Eigen::VectorXd error = reference.weights(to_double(points[row]));
    for (int32_t before = -1; const auto [vertex, value] : rows.row(row)) {
      error[vertex] -= value;
      ASSERT_LT(std::exchange(before, vertex), vertex);
    }
    ASSERT_LE(error.cwiseAbs().maxCoeff(), tolerance) << "point " << row;
  }
}

void check_smoothness(const TestDevice& device, const Model& model, Energy energy, int pairs, double tolerance,
                      int sample_count) {
  kernels::EnergySpec spec = energy_spec(model);
  spec.sample_count = sample_count;
  spec.pairs = pairs;
  spec.step = 0.04F;
  spec.tv_rounding = 0.01F;
  spec.scale = 0.7F;
  spec.squared = energy == Energy::dirichlet;
  spec.factor_floor = energy == Energy::weighted_tv ? 0.1F : 1;
  const std::vector<kernels::Ball> pool = pool_of(model);
  std::vector<kernels::DifferenceSample> samples(spec.sample_count);
  for (size_t index = 0; index < samples.size(); ++index)
    samples[index] = draw_sample(spec, pool.data(), pool.size(), 9, index);

  const auto backend = device.training(model);
  const auto at_points = backend->at_points(pool);
  at_points->add_smoothness(spec, 9);
  const auto loss = [&](const Reference& reference) { return reference.loss(spec, samples); };
  const double expected = loss(Reference(model));
  EXPECT_NEAR(backend->take_loss(), expected, tolerance / 10 * expected);
  EXPECT_EQ(backend->take_loss(), 0);
  expect_gradient(model, backend->pending_gradient(), loss, tolerance);
}

void check_adam(const TestDevice& device, const Model& model) {
  constexpr double kRate = 0.01, kBeta1 = 0.8, kBeta2 = 0.9, kEpsilon = 1e-7;
  const kernels::Layout& layout = model.data().formula.network().layout;
  kernels::EnergySpec spec = energy_spec(model);
  spec.sample_count = 3;
  const auto backend = device.training(model);
  const auto at_points = backend->at_points(pool_of(model));
  int rested = 0;
  for (int step = 1; step <= 3; ++step) {
    at_points->add_smoothness(spec, step);
    const std::vector<float> gradient = backend->pending_gradient();
    const kernels::OptimizerState before = backend->state();
    backend->update(kernels::AdamStep::make(kRate, kBeta1, kBeta2, kEpsilon, step));
    const kernels::OptimizerState after = backend->state();
    for (size_t index = 0; index < gradient.size(); ++index) {
      const bool is_sparse = index < layout.layers[0].matrix || index >= layout.head_matrix;
      if (is_sparse && gradient[index] == 0 && after.mean[index] == before.mean[index]) {
        ASSERT_EQ(after.parameters[index], before.parameters[index]);
        rested += before.mean[index] != 0 ? 1 : 0;
        continue;
      }
      const double mean = kBeta1 * before.mean[index] + (1 - kBeta1) * gradient[index];
      const double variance = kBeta2 * before.variance[index] + (1 - kBeta2) * gradient[index] * gradient[index];
      const double change =
          kRate * mean / (1 - std::pow(kBeta1, step)) / (std::sqrt(variance / (1 - std::pow(kBeta2, step))) + kEpsilon);
      ASSERT_NEAR(after.parameters[index], before.parameters[index] - change, 1e-6) << index;
    }
    for (const float left : backend->pending_gradient()) ASSERT_EQ(left, 0);
  }
  EXPECT_GT(rested, 0) << "entries with momentum must rest in steps that do not touch them";
  // Later passes must see the new parameters, in whatever copies the back end keeps.
  const Model updated = with_state(model, {backend->state().parameters, {}, {}}, model.info());
  const std::vector<kernels::Float3> points = unit_points(model, 20);
  EXPECT_TRUE(are_close(backend->formula().evaluate(points, 1), device.formula(updated)->evaluate(points, 1), 1e-6F));
}

}  // namespace vbc::test
