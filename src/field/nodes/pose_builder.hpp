// Builds the kernels' form of an ARAP or fitting loss, for a field of nodes.
#pragma once

#include "field/nodes/node_field.hpp"

namespace vbc {

/// `cages` has a row for each of the user's cage vertices, and three columns for each pose.
kernels::PoseProblem make_pose_problem(const NodeField& field, const PoseCells& given, const Points& cages,
                                       int threads);

}  // namespace vbc
