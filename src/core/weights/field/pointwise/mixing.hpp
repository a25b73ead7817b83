// Linear combinations of sparse rows of weights.
#pragma once

#include "host/rows.hpp"

namespace vbc {

/// Row i of the result is Σ_r mixes[i][r] · rows[r], plus fixed[i] if there is one.
kernels::SparseRows mix_rows(const kernels::SparseRows& mixes, const kernels::SparseRows& rows,
                             const kernels::SparseRows* fixed, int vertex_count);

}  // namespace vbc
