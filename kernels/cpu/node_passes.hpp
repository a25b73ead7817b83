// Runs the kernels of a field that is kept at nodes.
#pragma once

#include "backend.hpp"
#include "cpu/workers.hpp"

namespace vbc::kernels::cpu {

std::vector<Block> evaluate_nodes(const KernelSet& kernels, const FieldView& field, const NodeGraph& graph,
                                  int threads);

/// The kernels, the field and the workers must outlive the result.
std::unique_ptr<NodeTraining> train_nodes(const KernelSet& kernels, const FieldView& field,
                                          std::shared_ptr<const NodeGraph> graph, Workers& workers);

}  // namespace vbc::kernels::cpu
