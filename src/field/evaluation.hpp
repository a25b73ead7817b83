// Weights at any points, in the unit box and by the domain's vertices, and the way back for their gradient.
#pragma once

#include "field/plan.hpp"
#include "field/stencils.hpp"

namespace vbc {

struct Averaging {
  double smoothing = 0;                       // see plan_weights
  std::vector<kernels::Float3> pattern = {};  // see build_stencils
  int estimates = 1;                          // consecutive rows for each point, each from its own part of the pattern
};

struct Evaluation {
  kernels::SparseRows weights;
  size_t outside_count = 0;
  double largest_distance = 0;
};

/// What the backward pass needs of one chunk of neighbouring points.
struct ChunkTrace {
  std::vector<size_t> rows;  // of the result
  kernels::SparseRows ball_mixes;
  Stencils stencils;
  kernels::SparseRows at_nodes;
};

/// A point's weights do not depend on the other points, nor on the number of threads.
Evaluation evaluate_weights(const Domain& domain, const kernels::Backend& backend, std::span<const Vec3> points,
                            const Averaging& averaging, int threads, std::vector<ChunkTrace>* trace = nullptr);

/// Adds to the back end's pending gradient, given the gradient for the weights that left `trace`.
void backpropagate(const std::vector<ChunkTrace>& trace, const kernels::SparseRows& gradient, int vertex_count,
                   kernels::Backend& backend, int threads);

}  // namespace vbc
