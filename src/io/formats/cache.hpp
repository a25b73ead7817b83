// Vertex caches: NPY, PC2 and MDD. Each is a header and then a plain array of frames, vertices and coordinates.
#pragma once

#include "formats/formats.hpp"

namespace vbc::io {

/// Far above a film's longest shot.
constexpr size_t kMaxCacheFrames = 100'000;

struct CacheLayout {
  size_t start, frames, vertices, columns;
  NumberType type;
  bool big_endian, by_column;
  double fps;

  /// Throws Error, naming the first frame that is missing, unless a file of that size holds all.
  void check_size(size_t bytes) const;
  /// Throws Error if a coordinate is not finite.
  [[nodiscard]] Points frame(std::string_view bytes, size_t index) const;
};

/// From the first bytes of a file with that extension. None if it is no cache.
std::optional<CacheLayout> cache_layout(std::string_view extension, std::string_view bytes);

}  // namespace vbc::io
