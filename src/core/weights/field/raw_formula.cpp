#include "weights/field/raw_formula.hpp"

#include "device/devices.hpp"
#include "network/shape.hpp"

namespace vbc {

FormulaShape::FormulaShape(Cage own_cage, kernels::Geometry simplices, bool is_capped)
    : cage(std::move(own_cage)),
      geometry(std::make_shared<const kernels::Geometry>(std::move(simplices))),
      columns(cage.data().domain),
      exterior(cage.data().domain, facet_patches(cage.data().domain)),
      caps_hits(is_capped) {}

kernels::Layout make_layout(const Settings& settings, int dimension, size_t simplex_count, int vertex_count) {
  const auto& [levels, features, log2_table_size, coarsest, finest] = settings.encoding;
  const Settings::Network& network = settings.network;
  const int simplex_rows = network.simplex_outputs ? static_cast<int>(simplex_count) : 0,
            vertex_rows = network.vertex_outputs || !network.simplex_outputs ? vertex_count : 0;
  return {make_layout({dimension, simplex_rows + vertex_rows, network.width, network.hidden_layers, network.leaky_slope,
                       levels, features, log2_table_size, coarsest, finest}),
          simplex_rows, vertex_rows, network.activation == Settings::Activation::softplus};
}

RawFormula::RawFormula(std::shared_ptr<const FormulaShape> shape, const Settings& settings,
                       std::span<const float> parameters)
    : shape_(std::move(shape)),
      settings_(settings),
      network_{make_layout(settings, domain().dimension(), shape_->geometry->corners.size(), domain().vertex_count()),
               shape_->geometry, parameters, settings.network.tensor_cores} {}

const kernels::Formula& RawFormula::on(Compute chosen) const {
  const std::lock_guard lock(mutex_);
  std::unique_ptr<kernels::Formula>& formula = on_devices_[chosen.gpu];
  // It outlives the call, and so perhaps the caller's stream.
  if (!formula) formula = make_backend({.device = chosen.device, .gpu = chosen.gpu})->formula(network_);
  return *formula;
}

double RawFormula::seconds_per_point(double sweeps) const {
  constexpr double kOperationsPerSecond = 4e10;
  const double seconds_for_the_blend = domain().dimension() == 2 ? 2e-7 : 1e-6;  // and for each sweep
  const double products = network_.layout.head_matrix - network_.layout.layers[0].matrix;
  return seconds_for_the_blend * (1 + sweeps) + 6 * products / kOperationsPerSecond;
}

}  // namespace vbc
