// The points at which training measures the energy of the weights, as they are finally evaluated.
#pragma once

#include "field/model_data.hpp"

namespace vbc {

/// What the kernels need to know of a model's own energy.
kernels::EnergySpec energy_spec(const Model& model);

/// `rounds` random points in each cell of the nodes' octree, right up to the boundary. The energy of a symmetric model
/// is symmetric too, so its samples keep to one side of each mirror plane.
kernels::EnergySamples draw_energy_samples(const ModelData& model, int rounds, uint64_t seed, int threads);

}  // namespace vbc
