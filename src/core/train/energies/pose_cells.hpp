// The points at which a model with nodes measures ARAP or a fit. They are the same in every step, so their mixes of
// nodes are computed once, and a step needs nothing from the host. Of a large mesh they are a random part.
#pragma once

#include "weights/cage/domain.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

/// A cell for each vertex, with its edges as spokes. Bending counts as much as stretching does over the length
/// `stiffness`.
PoseCells surface_arap_cells(const std::vector<Vec3>& vertices, const Faces& triangles, Eigen::Index pose_count,
                             uint64_t seed, double stiffness = 0);

/// Cells at random interior points, with a short spoke along each axis.
PoseCells volume_arap_cells(const Domain& domain, Eigen::Index pose_count, uint64_t seed, int threads);

/// Half of the distances are the vertices', and half are spread over the faces by area. Some vertices also have a
/// Laplacian term, with that factor. The targets are stacked.
PoseCells fit_cells(const std::vector<Vec3>& vertices, const Faces& triangles, const Points& targets, double laplacian,
                    uint64_t seed);

}  // namespace vbc
