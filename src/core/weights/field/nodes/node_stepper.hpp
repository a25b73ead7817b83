// A training step of a field of nodes, whose gradient goes back through the interpolation and the sweeps.
#pragma once

#include "weights/field/nodes/node_field.hpp"

namespace vbc {

std::unique_ptr<Stepper> make_node_stepper(const NodeField& field, kernels::Training& training,
                                           const StepperOptions& options);

}  // namespace vbc
