#include "picture/image.hpp"

namespace vbc::picture {

void check_size(int64_t width, int64_t height) {
  constexpr int64_t kLongestSide = 32768, kMostPixels = int64_t{1} << 26;
  if (width > kLongestSide || height > kLongestSide || width * height > kMostPixels) {
    fail("a picture of ", width, " x ", height, " pixels is too large; the limit is 67 million");
  }
}

Image::Image(int64_t width, int64_t height, const Pixel& fill)
    : width_(static_cast<int>(width)), height_(static_cast<int>(height)) {
  check_size(width, height);
  pixels_.assign(width * height, fill);
}

Pixel Image::bilinear(const Vec2& position) const {
  const Eigen::Array2d corner = (position.array() - 0.5).floor();
  const Eigen::Array2f part = (position.array() - 0.5 - corner).cast<float>();
  const auto x = static_cast<int>(corner.x()), y = static_cast<int>(corner.y());
  return (1 - part.y()) * ((1 - part.x()) * get(x, y) + part.x() * get(x + 1, y)) +
         part.y() * ((1 - part.x()) * get(x, y + 1) + part.x() * get(x + 1, y + 1));
}

Image Image::halved() const {
  Image half(width_ / 2, height_ / 2);
  for (int y = 0; y < half.height_; ++y) {
    for (int x = 0; x < half.width_; ++x)
      half.at(x, y) =
          (get(2 * x, 2 * y) + get(2 * x + 1, 2 * y) + get(2 * x, 2 * y + 1) + get(2 * x + 1, 2 * y + 1)) / 4;
  }
  return half;
}

}  // namespace vbc::picture
