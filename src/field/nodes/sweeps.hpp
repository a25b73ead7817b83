// Sweeps, each of which replaces a node's weights by the average around it.
#pragma once

#include "field/nodes/interpolator.hpp"
#include "field/raw_formula.hpp"

namespace vbc {

/// A fraction of a sweep moves each node that part of the way to the average around it.
void add_sweeps(const Interpolator& interpolator, const RawFormula& formula, int threads, kernels::NodeGraph& graph);

}  // namespace vbc
