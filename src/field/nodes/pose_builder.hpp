// Builds the kernels' form of an ARAP or fitting loss, for a field of nodes.
#pragma once

#include "field/nodes/node_field.hpp"

namespace vbc {

/// `cages` has a row for each of the user's cage vertices, and three columns for each pose.
kernels::PoseProblem make_pose_problem(const NodeField& field, const PoseCells& given, const Points& cages,
                                       int threads);

/// Completes a problem of fitting for the last pattern of the graph that will train it.
void list_weights_by_column(const kernels::BlockPattern& pattern, kernels::PoseProblem& problem);

}  // namespace vbc
