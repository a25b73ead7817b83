// All the simplices around each of some fixed points.
#pragma once

#include "host/geometry.hpp"
#include "host/node_graph.hpp"

namespace vbc {

/// A row for each point, in which the simplices ascend and the slots are not set. It is quick if neighbouring points
/// follow each other. It needs no BVH, and has no limit on a point's simplices.
kernels::Rows<kernels::Hit> list_hits(const kernels::Geometry& geometry, std::span<const kernels::Float3> points,
                                      int threads);

}  // namespace vbc
