// Mesh files. This is the library vbc::io; the core needs none of it.
// Every function throws Error with the file's name and the cause. A file is written under a temporary name and then
// renamed, so a failure leaves whatever was there before.
#pragma once

#include <filesystem>

#include "vbc/storage.hpp"

namespace vbc {

struct Mesh {
  Points vertices;  ///< n × 3, or n × 2 from a table of 2D points.
  Faces triangles;  ///< m × 3; larger faces are split.
};

/// The format follows from the extension; docs/files.md lists them.
VBC_API Mesh read_mesh(const std::filesystem::path& path);
VBC_API Cage read_cage(const std::filesystem::path& path);

VBC_API void write_mesh(const std::filesystem::path& path, const Mesh& mesh);

}  // namespace vbc
