// The weights of any point as a mix of the nodes' weights and of cage vertices.
#pragma once

#include "host/grouped_rows.hpp"
#include "weights/field/field.hpp"
#include "weights/field/formula_graph.hpp"
#include "weights/field/placement/node_set.hpp"

namespace vbc {

struct Interpolation {
  kernels::GroupedRows mixes;    // each source is a node, or ~vertex, in no order
  kernels::GroupedRows weights;  // by the domain's vertices
  std::vector<OutsidePoint> outside;
};

struct InterpolationRequest {
  const NodeWeights* node_weights = nullptr;  // without them there are only mixes
  bool keep_mixes = true;
  bool orderly = false;  // the points are known to be inside, and neighbours follow each other
  int threads = 0;
  bool keep_order = false;                // neighbours follow each other, but some may be outside
  bool slopes = false;                    // the mixes and weights come with their gradients
  const kernels::Mixer* mixer = nullptr;  // in place of the default

  /// A GPU keeps the nodes' rows, and gives the host only their means.
  [[nodiscard]] bool has_weights() const {
    return node_weights != nullptr && node_weights->rows.size() == node_weights->means.size();
  }
};

class Interpolator {
 public:
  /// The domain and the set must outlive it.
  Interpolator(const Domain& domain, const NodeSet& set, double blur);

  /// A point's result does not depend on the other points, nor on the number of threads.
  [[nodiscard]] Interpolation interpolate(std::span<const Vec3> points, const InterpolationRequest& request) const;

  /// For a device with kernels of its own. It refers to this object.
  [[nodiscard]] kernels::MixScene scene() const;

 private:
  class Pass;

  [[nodiscard]] kernels::MixGeometry geometry(const NodeWeights* node_weights) const;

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
