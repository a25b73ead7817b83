#pragma once

#include <span>
#include <vector>

#include "common/random.hpp"
#include "host/rows.hpp"

namespace vbc {

/// The lattice average of many balls as one linear map: row i mixes the field at some of `sites`.
struct Quadrature {
  std::vector<kernels::Float3> sites;  // each once, however many balls share it
  kernels::SparseRows mixes;           // its columns index `sites`, in no order
};

/// A ball of radius 0 gets its own centre as its one site. If there is a `pattern` of offsets, in radii, each ball gets
/// those sites with equal shares in place of the lattice's, and `estimates` rows that each mix one part of them.
Quadrature build_quadrature(std::span<const kernels::Ball> balls, int dimension,
                            std::span<const kernels::Float3> pattern = {}, int estimates = 1);

/// Opposite pairs of offsets, drawn from the bump that the lattice average uses.
std::vector<kernels::Float3> random_pattern(int pairs, int dimension, kernels::Random& random);

}  // namespace vbc
