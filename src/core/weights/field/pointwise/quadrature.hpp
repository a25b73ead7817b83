#pragma once

#include <span>
#include <vector>

#include "host/rows.hpp"

namespace vbc {

/// The lattice average of many balls as one linear map: row i mixes the field at some of `sites`.
struct Quadrature {
  std::vector<kernels::Float3> sites;  // each once, however many balls share it
  kernels::SparseRows mixes;           // its columns index `sites`, in no order
};

/// A ball of radius 0 gets its own centre as its one site.
Quadrature build_quadrature(std::span<const kernels::Ball> balls, int dimension);

}  // namespace vbc
