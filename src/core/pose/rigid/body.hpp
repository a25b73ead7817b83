// A shape as an elastic body whose only degrees of freedom are the cage's vertices.
#pragma once

#include "pose/rigid/samples.hpp"

namespace vbc::rigid {

using Matrix = Eigen::SparseMatrix<double>;

/// The energy is the mean of ‖J‖² over the samples, plus a function of det J̄ for each cluster, where J̄ is the mean of
/// its samples' Jacobians. The first part is one fixed matrix. So a round costs as much as the clusters, which are few.
struct Body {
  Body(const Domain& domain, Samples drawn);

  int dimension;
  std::vector<Vec3> rest;
  Samples samples;
  Matrix stiffness;  // of that first part

  struct Cluster {
    double measure;
    Vec3 centre;
    double flesh;  // its share of the shape's volume
  };
  std::vector<Cluster> clusters;
  kernels::Rows<int> members;
  kernels::Rows<Influence> cluster_influences;  // the means of its members'

  std::vector<int> pieces;  // for each vertex, the first one of its connected piece of the cage

  [[nodiscard]] int piece_of_sample(size_t sample) const {
    return pieces[std::ranges::max(samples.influences.row(sample), {}, &Influence::weight).vertex];
  }
};

/// Σ factors[row] · w wᵀ, for each row's weights w.
Matrix weight_products(const kernels::Rows<Influence>& rows, std::span<const double> factors, size_t vertex_count);

/// The same for the dot products of their gradients.
Matrix gradient_products(const kernels::Rows<Influence>& rows, std::span<const double> factors, size_t vertex_count);

}  // namespace vbc::rigid
