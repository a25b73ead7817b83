// A network's shape and first parameters. kernels/network.hpp runs and trains it, on either device.
#pragma once

#include <vector>

#include "common/layout.hpp"

namespace vbc {

struct NetworkShape {
  int dimension = 0, outputs = 0;
  int width = 32, hidden_layers = 1;
  double leaky_slope = 0.01;
  // A hash grid over the unit square or cube, if there are any levels.
  int levels = 0, features = kernels::kSplineFeatures, log2_table_size = 15, coarsest = 1, finest = 1;
  bool has_splines = false;
};

/// Throws Error if the shape is out of range, or the network would be too large.
kernels::NetworkLayout make_layout(const NetworkShape& shape);

/// Every output starts near zero.
std::vector<float> initial_parameters(const kernels::NetworkLayout& layout, uint64_t seed);

}  // namespace vbc
