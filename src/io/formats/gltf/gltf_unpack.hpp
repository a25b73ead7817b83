// Turns the extensions that hide a glTF file's vertices into plain glTF.
#pragma once

#include "formats/formats.hpp"
#include "formats/gltf/gltf.hpp"

namespace vbc::io {

/// The document with all its buffers joined into one, without Draco or meshopt compression, and with a node for each
/// GPU instance. Throws Error if a decoder that it needs was not built in.
GltfBuilder unpack_gltf(const Source& source);

/// Whether a document uses one of those extensions.
bool is_packed(const nlohmann::json& document);

}  // namespace vbc::io
