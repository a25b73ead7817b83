// What KHR_meshopt_compression adds to the older extension. The meshoptimizer of Debian 12 predates it.
#pragma once

#include <string>
#include <string_view>

namespace vbc::io {

inline bool is_meshopt_version_1(std::string_view packed) { return packed.starts_with('\xa1'); }

/// Fills `data` with elements of `stride` bytes, a multiple of 4 up to 256. Throws Error.
void decode_meshopt_version_1(std::string_view packed, size_t stride, std::string& data);

/// From YCoCg and alpha to RGBA. The stride is 4 or 8.
void undo_colour_filter(size_t stride, std::string& data);

}  // namespace vbc::io
