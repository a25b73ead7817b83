// A cage within a model or binding file. The file numbers vertices as the user's cage does, not as the domain does.
#pragma once

#include "base/bytes/safetensors.hpp"
#include "vbc/cage.hpp"

namespace vbc::io {

/// It starts with doubles, so only doubles may come before it.
void add_cage(const Cage& cage, TensorWriter& writer);
Cage read_cage_tensors(const TensorReader& reader);

}  // namespace vbc::io
