// Runs the kernels of a field that is kept at nodes.
#pragma once

#include "cpu/kernel_set.hpp"
#include "cpu/passes/workers.hpp"
#include "training.hpp"

namespace vbc::kernels::cpu {

std::vector<Block> evaluate_nodes(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph,
                                  int threads);

/// Passes a gradient for the weights that evaluate_nodes gives back to the workers'.
void add_node_gradient(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph,
                       std::span<const Block> gradient, Workers& workers);

/// The kernels, the field and the workers must outlive the result.
std::unique_ptr<NodeTraining> train_nodes(const KernelSet& kernels, const FieldView& field,
                                          std::shared_ptr<const NodeGraph> graph, Workers& workers);

}  // namespace vbc::kernels::cpu
