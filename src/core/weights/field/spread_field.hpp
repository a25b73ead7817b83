#pragma once

#include "weights/field/field.hpp"

namespace vbc {

/// Gives a point of a character at rest the weights that `given` has at its place in the spread pose. The cage must
/// have a spread.
std::unique_ptr<const Field> make_spread_field(std::unique_ptr<const Field> given, const Cage& at_rest);

}  // namespace vbc
