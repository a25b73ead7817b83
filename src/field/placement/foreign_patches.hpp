// Keeps limbs apart that are near each other in space but not along the cage.
#pragma once

#include "field/placement/node_set.hpp"

namespace vbc {

/// For each node, the patches that reach into its ball but are foreign to it: the node cannot see them, and the surface
/// joins them to what it can see only by a detour. The value is 1 for those that cut the ball, and else 0.
kernels::SparseRows foreign_patches(const Domain& domain, const std::vector<Patch>& patches,
                                    const std::vector<Node>& nodes, int threads);

}  // namespace vbc
