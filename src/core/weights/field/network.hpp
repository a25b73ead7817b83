// The network's shape and first parameters.
#pragma once

#include <vector>

#include "common/layout.hpp"
#include "vbc/settings.hpp"

namespace vbc {

/// Throws Error if the network would be too large.
kernels::Layout make_layout(const Settings& settings, int dimension, size_t simplex_count, int vertex_count);

/// Every output starts near zero, so the untrained field is the prior.
std::vector<float> initial_parameters(const kernels::Layout& layout, uint64_t seed);

}  // namespace vbc
