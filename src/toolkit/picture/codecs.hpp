// Picture files. PNG and JPEG go through libpng and libjpeg; the rarer formats through stb.
#pragma once

#include <span>

#include "picture/image.hpp"

namespace vbc::picture {

/// Samples as a file has them, row by row.
struct Raster {
  int64_t width = 0, height = 0;
  int channels = 0;  // grey, grey and alpha, RGB, or RGBA
  int bits = 8;      // or 16, with the high byte first
  std::vector<uint8_t> bytes;
  std::vector<PngChunk> chunks;
  std::string exif;  // from its TIFF header on

  /// Throws Error if it would be too large.
  void allocate();
  [[nodiscard]] size_t row_size() const { return static_cast<size_t>(width) * channels * bits / 8; }
};

/// These throw Error.
Raster decode_png(std::string_view bytes);
Raster decode_jpeg(std::string_view bytes);
std::string encode_png(const Raster& raster);

}  // namespace vbc::picture
