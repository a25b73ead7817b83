#pragma once

#include "weights/field/pose_loss.hpp"

namespace vbc {

/// The paper's inverse deformation energy, its equation 20, in batches. It is the mean distance of the deformed mesh φ
/// from the targets, plus λ·(‖Δφ‖ − ‖Δ target‖)², where Δ is the mean of a vertex's edges over their mean rest length.
/// The targets and cages are stacked. Distances below `rounding` count quadratically.
PoseLoss fit_batches(std::vector<Vec3> rest, const Faces& triangles, Points targets, Points cages, double laplacian,
                     double rounding, uint64_t seed);

}  // namespace vbc
