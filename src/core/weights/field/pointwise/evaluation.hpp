// The raw formula at any points, or its average over a ball, which is what a model without nodes gives. Points
// are in the unit box, and weights are by the domain's vertices.
#pragma once

#include "weights/field/pointwise/ball_mixes.hpp"
#include "weights/field/raw_formula.hpp"

namespace vbc {

struct Evaluation {
  kernels::SparseRows weights;
  OutsideReport outside;
};

/// A point's weights do not depend on the other points, nor on the number of threads. See mix_balls for the radius.
Evaluation evaluate_weights(const FormulaShape& shape, const kernels::Formula& formula, std::span<const Vec3> points,
                            double radius_share, int threads);

}  // namespace vbc
