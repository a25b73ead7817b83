#pragma once

#include "base/bytes/safetensors.hpp"
#include "binding/binding_data.hpp"

namespace vbc::io {

/// The tiles for a binding of format 1, whose points have that many columns.
std::shared_ptr<const TileBytes> tiles_of_format_1(const TensorReader& reader, const Cage& cage, int columns,
                                                   std::span<const HeldPoint> held);

}  // namespace vbc::io
