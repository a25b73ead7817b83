#pragma once

#include "weights/field/reweighed/reweighing.hpp"

namespace vbc {

/// The weights of `given`, reweighed. Both must outlive it. Throws Error if the two do not fit.
std::unique_ptr<const Field> make_reweighed_field(const Field& given, const Reweighing& reweighing);

}  // namespace vbc
