#pragma once

#include "backend.hpp"
#include "vbc/binding.hpp"
#include "vbc/cage.hpp"

namespace vbc {

struct BindingData {
  Cage cage;
  Eigen::Index columns;           // of the bound points
  kernels::SparseRows weights;    // by the domain's vertices
  std::vector<double> off_plane;  // for n × 3 points and a 2D cage: each point's distance from the cage's plane
  OutsideReport outside;
};

/// Rows by the domain's vertices → a matrix with a column for each of the user's.
Weights to_matrix(const kernels::SparseRows& rows, const Cage& cage);

Binding make_binding(const Cage& cage, const Points& points, kernels::SparseRows weights, OutsideReport outside);

}  // namespace vbc
