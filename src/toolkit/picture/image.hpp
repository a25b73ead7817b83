#pragma once

#include <Eigen/Core>
#include <string>
#include <vector>

#include "vbc/files.hpp"

namespace vbc::picture {

using Vec2 = Eigen::Vector2d;
/// sRGB from 0 to 1, multiplied by its alpha, so that transparent pixels add no colour to their neighbours.
using Pixel = Eigen::Array4f;

inline Pixel opaque(const Eigen::Vector3d& colour) {
  return {static_cast<float>(colour[0]), static_cast<float>(colour[1]), static_cast<float>(colour[2]), 1};
}

struct PngChunk {
  std::string name, data;
};

/// How a picture's file had it, which is how it is written again.
struct Format {
  int bits = 8;
  bool is_grey = false, has_alpha = true;
  std::vector<PngChunk> chunks;  // the colour profile and the like
};

/// Throws Error if a picture of that size would be too large.
void check_size(int64_t width, int64_t height);

/// Pixel (x, y) covers x to x + 1 and y to y + 1, with y down.
class Image {
 public:
  /// Throws Error if it would be too large.
  Image(int64_t width, int64_t height, const Pixel& fill = Pixel::Zero());

  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] int height() const { return height_; }
  [[nodiscard]] Pixel& at(int x, int y) { return pixels_[static_cast<size_t>(y) * width_ + x]; }
  /// Transparent beyond the edges.
  [[nodiscard]] Pixel get(int x, int y) const {
    return x >= 0 && y >= 0 && x < width_ && y < height_ ? pixels_[static_cast<size_t>(y) * width_ + x] : Pixel::Zero();
  }
  [[nodiscard]] Pixel bilinear(const Vec2& position) const;

  /// Lays a colour over a pixel, if the image has it.
  void cover(int x, int y, const Pixel& colour) {
    if (x >= 0 && y >= 0 && x < width_ && y < height_) at(x, y) = colour + (1 - colour[3]) * at(x, y);
  }
  /// Each pixel the mean of four.
  [[nodiscard]] Image halved() const;

  Format format;

 private:
  int width_, height_;
  std::vector<Pixel> pixels_;
};

/// PNG, JPEG, BMP, TGA, GIF or PNM, turned upright as its EXIF tag says.
Image decode_image(std::string_view bytes);
Image read_image(const Path& path);
std::string encode_png(const Image& image);

}  // namespace vbc::picture
