// An OBJ file's references to its materials.
#pragma once

#include "io/formats.hpp"

namespace vbc::io {

/// A path as files refer to each other: in UTF-8, with forward slashes.
inline std::string portable_name(const Path& path) {
  return reinterpret_cast<const char*>(path.generic_u8string().c_str());
}

/// The libraries that follow "mtllib". Blanks part them, unless the whole line is one file's name.
std::vector<std::string> material_libraries(std::string_view line, const Path& folder);

/// What leads from the output's folder to the source's; empty if they are the same.
Path way_back(const Source& source, const Path& output);

/// The content with its libraries named so that they are found from the output's folder.
std::string with_libraries_found(std::string content, const Source& source, const Path& output);

/// A GLB of the mesh, with its texture coordinates, and its materials' colours and colour textures.
/// `loss` gets what it could not carry.
std::string textured_glb(const Source& source, const MeshData& mesh, std::string& loss);

}  // namespace vbc::io
