// The points at which the reweighing measures ARAP or a fit. They are the same in every step. Of a large mesh they are
// a random part.
#pragma once

#include "weights/cage/domain.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

/// A cell for each vertex, with its edges as spokes. Bending counts as much as stretching does over the length
/// `stiffness`.
PoseCells surface_arap_cells(const std::vector<Vec3>& vertices, const Faces& triangles, Eigen::Index pose_count,
                             uint64_t seed, double stiffness);

/// Cells at random interior points, with a short spoke each way along each axis.
PoseCells volume_arap_cells(const Domain& domain, Eigen::Index pose_count, uint64_t seed, double stiffness,
                            int threads);

struct FitCells {
  PoseCells cells;     // without targets
  Weights sampling;    // each of their points as a mix of the mesh's vertices
  double spacing = 0;  // between those points
};

/// Most of the squared distances are the vertices', and the rest are spread over the faces by area. The Laplacian of
/// the error, which shows as creases, counts as much as the error does over the length `stiffness`.
FitCells fit_cells(const std::vector<Vec3>& vertices, const Faces& triangles, double stiffness, uint64_t seed);

}  // namespace vbc
