// How one file refers to another, such as a mesh to its textures.
#pragma once

#include "formats/formats.hpp"

namespace vbc::io {

/// A path as files refer to each other: in UTF-8, with forward slashes.
inline std::string portable_name(const Path& path) {
  return reinterpret_cast<const char*>(path.generic_u8string().c_str());
}

/// What leads from the output's folder to the source's; empty if they are the same.
Path way_back(const Source& source, const Path& output);

}  // namespace vbc::io
