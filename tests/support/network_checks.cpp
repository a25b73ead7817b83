#include <gtest/gtest.h>

#include <set>

#include "cpu/cpu_backend.hpp"
#include "network/shape.hpp"
#include "support/backend_checks.hpp"

namespace vbc::test {
namespace {

using kernels::kGroupSize;
using kernels::PerPoint;

/// A batch on a device. With `is_sparse`, each group asks for some of the outputs.
struct Batch {
  Batch(kernels::Workbench& bench, const NetworkShape& shape, bool is_sparse) : arrays(bench) {
    constexpr uint32_t kGroups = 5;
    kernels::Random random(3);
    stride = shape.levels > 0 ? 3 : shape.dimension;
    values.resize(size_t{kGroups} * kGroupSize * stride);
    for (size_t at = 0; at < values.size(); ++at)
      values[at] = static_cast<int>(at % stride) < shape.dimension ? random.uniform() : 0;
    for (uint32_t group = 0; group < kGroups; ++group) {
      for (int32_t row = 0; row < shape.outputs; ++row) {
        if (!is_sparse || random.below(3) == 0) rows.add(row);
      }
      rows.end_row();
    }
    inputs = {kGroups * kGroupSize, arrays.copy(values),
              is_sparse ? rows.copy_to(arrays) : kernels::RowsView<int32_t>{}};
    outputs = arrays.zeros<PerPoint>(rows.entries.size());
  }

  /// Calls visit(input, row, entry, lane) for each output.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (size_t slot = 0; slot < inputs.count; ++slot) {
      for (size_t at = rows.starts[slot / kGroupSize]; at < rows.starts[slot / kGroupSize + 1]; ++at)
        visit(&values[slot * stride], rows.entries[at], at, slot % kGroupSize);
    }
  }

  kernels::DeviceArrays arrays;
  size_t stride;
  std::vector<float> values;
  kernels::Rows<int32_t> rows;
  kernels::NetworkInputs inputs{};
  PerPoint* outputs;
};

/// The squared error against a smooth function, whose gradient the network is left with.
double add_loss(kernels::Network& network, Batch& batch) {
  network.forward(batch.inputs, batch.outputs);
  std::vector<PerPoint> values = batch.arrays.download(batch.outputs, batch.rows.entries.size());
  double loss = 0;
  batch.for_each([&](const float* input, int32_t row, size_t at, size_t lane) {
    const float miss = values[at].at[lane] - std::sin(3 * input[0] + input[1] + static_cast<float>(row));
    loss += miss * miss;
    values[at].at[lane] = 2 * miss;
  });
  network.backward(batch.inputs, batch.arrays.copy(values));
  return loss;
}

void check_network(const TestDevice& device, const NetworkShape& shape, bool is_sparse) {
  const kernels::NetworkLayout layout = make_layout(shape);
  std::vector<float> parameters = initial_parameters(layout, 1);
  kernels::Random random(2);
  for (float& parameter : parameters) parameter += 0.2F * random.symmetric();
  const auto bench = device.backend->workbench(2);
  const auto network = bench->network(layout, {parameters, {}, {}});
  Batch batch(*bench, shape, is_sparse);
  const double first_loss = add_loss(*network, batch);
  const std::vector<float> gradient = network->pending_gradient();

  const auto cpu = kernels::cpu::make_backend()->workbench(1);
  Batch on_cpu(*cpu, shape, is_sparse);
  const auto loss_with = [&](const std::vector<float>& own) {
    return add_loss(*cpu->network(layout, {own, {}, {}}), on_cpu);
  };
  EXPECT_NEAR(first_loss / loss_with(parameters), 1, 1e-5);
  std::set<size_t> ends{layout.head_matrix, layout.head_biases, parameters.size()};
  for (int layer = 0; layer < layout.layer_count; ++layer)
    ends.insert({layout.layers[layer].matrix, layout.layers[layer].biases});
  ends.erase(0);
  for (size_t first = 0; const size_t end : ends) {
    const double length = Eigen::VectorXf::Map(&gradient[first], static_cast<Eigen::Index>(end - first)).norm();
    std::vector<float> ahead = parameters, behind = parameters;
    double claimed = 0;
    for (size_t index = first; index < end; ++index) {
      const auto change = static_cast<float>(3e-3 * gradient[index] / length * (1 + random.symmetric()));
      ahead[index] += change;
      behind[index] -= change;
      claimed += 2 * change * gradient[index];
    }
    EXPECT_NEAR((loss_with(ahead) - loss_with(behind)) / claimed, 1, 0.02) << "parameters from " << first;
    first = end;
  }

  double loss = first_loss;
  for (int step = 1; step <= 25; ++step) {
    network->step(kernels::AdamStep::make(0.03, 0.8, 0.99, 1e-8, step));
    loss = add_loss(*network, batch);
  }
  EXPECT_LT(loss, 0.5 * first_loss);
  EXPECT_NEAR(loss / loss_with(network->state().parameters), 1, 1e-4);
}

}  // namespace

void check_networks(const TestDevice& device) {
  for (const bool is_sparse : {false, true}) {
    check_network(device, {.dimension = 21, .outputs = 7, .width = 48, .hidden_layers = 2}, is_sparse);
    check_network(device,
                  {.dimension = 3,
                   .outputs = 19,
                   .levels = 3,
                   .log2_table_size = 8,
                   .coarsest = 2,
                   .finest = 9,
                   .has_splines = true},
                  is_sparse);
  }
  check_network(device, {.dimension = 2, .outputs = 1, .width = 16, .levels = 2, .features = 2, .finest = 5}, false);
  check_network(device, {.dimension = 2, .outputs = 3, .levels = 1, .coarsest = 4, .finest = 4, .has_splines = true},
                true);
}

}  // namespace vbc::test
