#pragma once

#include "common/differences.hpp"
#include "vbc/model.hpp"

namespace vbc {

/// What the kernels need to know of a model's own energy.
kernels::EnergySpec energy_spec(const Model& model);

}  // namespace vbc
