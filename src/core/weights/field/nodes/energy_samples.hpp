// The points at which training measures the energy of the weights, as they are finally evaluated.
#pragma once

#include "weights/field/nodes/node_field.hpp"

namespace vbc {

/// `rounds` random points in each cell of the nodes' octree, right up to the boundary. The energy of a symmetric model
/// is symmetric too, so its samples keep to one side of each mirror plane.
kernels::EnergySamples draw_energy_samples(const NodeField& field, const kernels::NodeGraph& graph, int rounds,
                                           uint64_t seed, int threads);

}  // namespace vbc
