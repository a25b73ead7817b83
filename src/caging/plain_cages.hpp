// Cages that follow nothing of a shape but its extent.
#pragma once

#include "shape/shape.hpp"

namespace vbc::caging {

/// The vertices run through x first. Counts are along the shape's axes.
CageMesh lattice_around(const Shape& shape, const Eigen::Array3i& counts, double clearance);

/// A box, made thick enough for its triangles' angles.
Boundary bounding_box(const Shape& shape, double clearance);

/// A triangle or tetrahedron that is symmetric in the plane of an axis.
Boundary bounding_simplex(const Shape& shape, int axis, double clearance);

}  // namespace vbc::caging
