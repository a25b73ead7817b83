// Builds what the kernels need to evaluate and train a field at fixed points, and reads their results.
#pragma once

#include "backend.hpp"
#include "field/columns.hpp"
#include "field/interpolator.hpp"

namespace vbc {

/// The paper's formula at the points, with all the simplices around each. It is symmetric under the set's mirrors, if
/// the points are that set's nodes.
kernels::NodeGraph formula_graph(const Domain& domain, const kernels::Geometry& geometry, const Columns& columns,
                                 std::vector<kernels::Float3> points, const NodeSet& set, int threads);

/// A fraction of a sweep moves each node that part of the way to the average around it.
void add_sweeps(const Interpolator& interpolator, const Columns& columns, double sweeps, int threads,
                kernels::NodeGraph& graph);

/// Rows in the graph's last pattern → rows by the domain's vertices. Each weight loses `negligible`, which drops the
/// far tails, and each row then sums to one again.
NodeWeights read_node_weights(const Domain& domain, const Columns& columns, const kernels::NodeGraph& graph,
                              std::span<const kernels::Block> values, float negligible, int threads);

}  // namespace vbc
