#include "picture/image.hpp"

#include <stb_image.h>
#include <stb_image_write.h>

#include <memory>

namespace vbc::picture {
namespace {

void check_size(int64_t width, int64_t height) {
  constexpr int64_t kLongestSide = 32768, kMostPixels = int64_t{1} << 26;
  if (width > kLongestSide || height > kLongestSide || width * height > kMostPixels) {
    fail("a picture of ", width, " x ", height, " pixels is too large; the limit is 67 million");
  }
}

}  // namespace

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

Image read_image(const io::Path& path) {
  return io::about_file(path, [&] {
    const std::string bytes = io::read_bytes(path);
    const auto* data = reinterpret_cast<const stbi_uc*>(bytes.data());
    const auto size = static_cast<int>(std::min<size_t>(bytes.size(), INT32_MAX));
    int width = 0, height = 0, channels = 0;
    if (stbi_info_from_memory(data, size, &width, &height, &channels) != 0) check_size(width, height);
    const std::unique_ptr<stbi_uc, void (*)(void*)> decoded(
        stbi_load_from_memory(data, size, &width, &height, &channels, 4), stbi_image_free);
    if (!decoded) fail("this is no whole PNG, JPEG, BMP, TGA, GIF or PNM picture");
    Image image(width, height);
    for (int index = 0; index < width * height; ++index) {
      Pixel& pixel = image.at(index % width, index / width) =
          Eigen::Array4<uint8_t>::Map(decoded.get() + size_t{4} * index).cast<float>() / 255;
      pixel.head<3>() *= pixel[3];
    }
    return image;
  });
}

std::string encode_png(const Image& image) {
  std::vector<Eigen::Array4<uint8_t>> bytes;
  bytes.reserve(static_cast<size_t>(image.width()) * image.height());
  for (int index = 0; index < image.width() * image.height(); ++index) {
    Pixel pixel = image.get(index % image.width(), index / image.width());
    if (pixel[3] > 0) pixel.head<3>() /= pixel[3];
    bytes.emplace_back((pixel.max(0).min(1) * 255 + 0.5F).cast<uint8_t>());
  }
  stbi_write_png_compression_level = 5;  // its fastest
  std::string png;
  const auto append = [](void* output, void* data, int size) {
    static_cast<std::string*>(output)->append(static_cast<char*>(data), size);
  };
  if (stbi_write_png_to_func(append, &png, image.width(), image.height(), 4, bytes.data(), 0) == 0)
    throw std::bad_alloc();
  return png;
}

}  // namespace vbc::picture
