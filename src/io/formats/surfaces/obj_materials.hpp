// An OBJ file's references to its materials.
#pragma once

#include "formats/formats.hpp"

namespace vbc::io {

/// Its material libraries and their textures, as far as they exist.
std::vector<Path> obj_references(const Source& source);

/// The content with its libraries named so that they are found from the output's folder.
std::string with_libraries_found(std::string content, const Source& source, const Path& output);

/// A GLB of the mesh, with its texture coordinates, and its materials' colours and colour textures.
/// `loss` gets what it could not carry.
std::string textured_glb(const Source& source, const MeshData& mesh, std::string& loss);

}  // namespace vbc::io
