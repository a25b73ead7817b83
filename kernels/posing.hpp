// What a GPU does for the pose solver: its rounds.
#pragma once

#include "common/elastic.hpp"
#include "host/interface.hpp"
#include "host/rows.hpp"

namespace vbc::kernels {

struct Coupling {
  int32_t vertex;
  double value;
};

/// What a vertex adds to a cluster's Jacobian. `index` is the vertex in a cluster's row, and the cluster in a vertex's.
struct ClusterTerm {
  int32_t index;
  Double3 gradient;
};

struct ElasticProblem {
  int32_t dimension;
  double volume_factor;
  Rows<Coupling> quadratic;
  std::vector<double> measures;  // of the clusters
  Rows<ClusterTerm> by_cluster, by_vertex;
  // The factor L D Lᵀ that stands in for the Hessian: L's columns below its diagonal, and each vertex's place in it.
  SparseRows lower;
  std::vector<float> inverse_diagonal;
  std::vector<int32_t> places;
};

class Descender : public Interface {
 public:
  /// Runs up to that many rounds, and returns whether the pose has settled. The arrays have three numbers a vertex.
  virtual bool run(const double* pull, int rounds, bool forgets, double* pose) = 0;
};

}  // namespace vbc::kernels
