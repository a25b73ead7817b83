// Builds what the kernels need to evaluate and train the formula at fixed points, and reads their results.
#pragma once

#include "weights/field/raw_formula.hpp"

namespace vbc {

/// The weights of a graph's nodes, by the domain's vertices.
struct NodeWeights {
  kernels::SparseRows rows;
  std::vector<kernels::Float3> means;  // the position that each row reproduces, which is its node's but for rounding
};

/// For each point that lies in no simplex, the weights of chords through it. The other rows are empty.
kernels::SparseRows chord_weights(const Domain& domain, std::span<const kernels::Float3> points,
                                  std::span<const uint32_t> hit_starts, int threads);

/// The paper's formula at the points, with all the simplices around each. It is symmetric under the mirrors, for
/// which the points must be ordered as a NodeSet's.
kernels::NodeGraph formula_graph(const FormulaShape& shape, std::vector<kernels::Float3> points,
                                 std::span<const Mirror> mirrors, int threads);

/// A scene for linking the bare formula at those points, which must outlive it.
kernels::NodeScene formula_scene(const FormulaShape& shape, std::span<const kernels::Float3> points, int threads);
kernels::NodeGraph link_scene(const kernels::Formula& device, const kernels::NodeScene& scene);

/// As formula_graph with no mirrors, but on the device if that can link.
kernels::NodeGraph formula_graph_on(const kernels::Formula& device, const FormulaShape& shape,
                                    std::vector<kernels::Float3> points, int threads);

/// Rows in the graph's last pattern → rows by the domain's vertices. Each weight loses `negligible`, which drops the
/// far tails, and each row then sums to one again.
NodeWeights read_node_weights(const FormulaShape& shape, const kernels::NodeGraph& graph,
                              std::span<const kernels::Block> values, float negligible, int threads);

}  // namespace vbc
