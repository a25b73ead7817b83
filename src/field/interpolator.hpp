// The weights of any point as a mix of the nodes' weights and of cage vertices.
#pragma once

#include "cpu/kernel_set.hpp"
#include "field/exterior.hpp"
#include "field/node_set.hpp"

namespace vbc {

/// The weights of a model's nodes, by the domain's vertices.
struct NodeWeights {
  kernels::SparseRows rows;
  std::vector<kernels::Float3> means;  // the position that each row reproduces, which is its node's but for rounding
};

struct Interpolation {
  kernels::cpu::GroupedRows mixes;    // each source is a node, or ~vertex; a point's nodes come first
  kernels::cpu::GroupedRows weights;  // by the domain's vertices
  OutsideReport outside;              // in the unit box
};

struct InterpolationRequest {
  const NodeWeights* node_weights = nullptr;  // without them there are only mixes
  bool keep_mixes = true;
  bool orderly = false;  // the points are known to be inside, and neighbours follow each other
  int threads = 0;
  bool keep_order = false;                           // neighbours follow each other, but some may be outside
  const kernels::cpu::KernelSet* kernels = nullptr;  // in place of the default
};

class Interpolator {
 public:
  /// The domain and the set must outlive it.
  Interpolator(const Domain& domain, const NodeSet& set, double blur);

  /// A point's result does not depend on the other points, nor on the number of threads.
  [[nodiscard]] Interpolation interpolate(std::span<const Vec3> points, const InterpolationRequest& request) const;

  /// A point as a mix of an inner vertex and of `rim`, which lies beyond the point on a ball around that vertex.
  struct Spoke {
    int vertex;
    double share;  // the vertex's
    Vec3 rim;
  };
  /// The balls are halfway to the nearest other vertex or face, so a point is in at most one.
  [[nodiscard]] std::optional<Spoke> spoke_through(const Vec3& point) const;

 private:
  class Pass;

  const Domain& domain_;
  const NodeSet& set_;
  float blur_;
  float least_patch_radius_ = 1;
  std::vector<kernels::Float3> vertices_, node_positions_;
  std::vector<kernels::cpu::PatchShape> patches_;
  std::vector<kernels::cpu::NodeShape> nodes_;
  std::vector<kernels::cpu::InnerVertex> inner_vertices_;
  BoxTree patch_tree_, node_tree_, vertex_tree_, inner_tree_;
  Exterior exterior_;
};

}  // namespace vbc
