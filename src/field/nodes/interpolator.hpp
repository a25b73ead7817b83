// The weights of any point as a mix of the nodes' weights and of cage vertices.
#pragma once

#include "field/formula_graph.hpp"
#include "field/placement/node_set.hpp"
#include "host/grouped_rows.hpp"

namespace vbc {

struct Interpolation {
  kernels::GroupedRows mixes;    // each source is a node, or ~vertex, in no order
  kernels::GroupedRows weights;  // by the domain's vertices
  OutsideReport outside;         // in the unit box
};

struct InterpolationRequest {
  const NodeWeights* node_weights = nullptr;  // without them there are only mixes
  bool keep_mixes = true;
  bool orderly = false;  // the points are known to be inside, and neighbours follow each other
  int threads = 0;
  bool keep_order = false;                // neighbours follow each other, but some may be outside
  const kernels::Mixer* mixer = nullptr;  // in place of the default
};

class Interpolator {
 public:
  /// The domain and the set must outlive it.
  Interpolator(const Domain& domain, const NodeSet& set, double blur);

  /// A point's result does not depend on the other points, nor on the number of threads.
  [[nodiscard]] Interpolation interpolate(std::span<const Vec3> points, const InterpolationRequest& request) const;

 private:
  class Pass;

  const Domain& domain_;
  const NodeSet& set_;
  float blur_;
  float least_patch_radius_ = 1;
  std::vector<kernels::Float3> vertices_, node_positions_;
  std::vector<kernels::PatchShape> patches_;
  std::vector<kernels::NodeShape> nodes_;
  std::vector<kernels::InnerVertex> inner_vertices_;
  BoxTree patch_tree_, node_tree_, vertex_tree_, inner_tree_;
  Exterior exterior_;
};

}  // namespace vbc
