// The part of a model's file that is about its character.
#pragma once

#include "base/bytes/safetensors.hpp"
#include "weights/cage/character.hpp"

namespace vbc::io {

void add_character(const Character& character, TensorWriter& writer);

/// The cage with the file's character, if it has one.
Cage read_character(const TensorReader& reader, const Cage& cage);

}  // namespace vbc::io
