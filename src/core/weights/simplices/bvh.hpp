#pragma once

#include "host/geometry.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// The simplices in the form that the kernels read, with their BVH.
kernels::Geometry build_geometry(const Domain& domain, const std::vector<Simplex>& simplices,
                                 std::vector<float> log_prior, bool with_bvh);

}  // namespace vbc
