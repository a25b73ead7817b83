// The paper's field: the formula wherever it is asked for, or its average over a ball there.
#pragma once

#include "weights/field/field.hpp"

namespace vbc {

/// Each ball's radius is `smoothing` times its distance from the boundary. With 0 the formula stands as it is.
std::unique_ptr<const Field> make_pointwise_field(const RawFormula& formula, double smoothing);

}  // namespace vbc
