// Keeps limbs apart that are near each other in space but not along the cage.
#pragma once

#include "weights/field/placement/node_set.hpp"

namespace vbc {

/// A row for each node; see kernels::ForeignSearch.
kernels::SparseRows foreign_patches(const Domain& domain, const kernels::Surveyor& surveyor,
                                    const std::vector<Patch>& patches, const std::vector<Node>& nodes);

}  // namespace vbc
