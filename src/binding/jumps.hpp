// Differences of a field that jumps wherever a point enters a simplex.
#pragma once

#include "binding/gradients.hpp"

namespace vbc {

/// A difference across a jump is no derivative, and can be thousands of times too large. The result takes the samples
/// that `differentiate` gives, and each step's weights differ from its point's as they do beside any jump.
WeighInOrder avoiding_jumps(WeighInOrder weigh, const Domain& domain);

}  // namespace vbc
