// The raw formula at any points, or its average over a ball, which is what a model without nodes gives. Also the way
// back for their gradient. Points are in the unit box, and weights are by the domain's vertices.
#pragma once

#include "weights/field/pointwise/ball_mixes.hpp"
#include "weights/field/pointwise/quadrature.hpp"
#include "weights/field/raw_formula.hpp"

namespace vbc {

struct Averaging {
  double radius_share = 0;                    // see mix_balls
  std::vector<kernels::Float3> pattern = {};  // see build_quadrature
  int estimates = 1;                          // consecutive rows for each point, each from its own part of the pattern
};

struct Evaluation {
  kernels::SparseRows weights;
  OutsideReport outside;
};

/// What the backward pass needs of one chunk of neighbouring points.
struct ChunkTrace {
  bool goes_back = false;
  std::vector<size_t> rows;  // of the result
  kernels::SparseRows ball_mixes;
  Quadrature quadrature;
  kernels::SparseRows at_sites;
  std::vector<bool> is_crowded;  // for each site, or empty: it uses more simplices than the BVH returns
};

/// A point's weights do not depend on the other points, nor on the number of threads.
Evaluation evaluate_weights(const FormulaShape& shape, const kernels::Formula& formula, std::span<const Vec3> points,
                            const Averaging& averaging, int threads, std::vector<ChunkTrace>* trace = nullptr);

/// Adds to the training's pending gradient, given the gradient for the weights that left `trace`.
void backpropagate(const FormulaShape& shape, const std::vector<ChunkTrace>& trace, const kernels::SparseRows& gradient,
                   kernels::PointTraining& training, int threads);

}  // namespace vbc
