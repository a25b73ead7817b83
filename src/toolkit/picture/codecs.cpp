#include "picture/codecs.hpp"

#include <stb_image.h>

#include <algorithm>
#include <memory>

#include "base/bytes/binary.hpp"

namespace vbc::picture {
namespace {

Raster decode_other(std::string_view bytes) {
  const auto* data = reinterpret_cast<const stbi_uc*>(bytes.data());
  const auto size = static_cast<int>(std::min<size_t>(bytes.size(), INT32_MAX));
  int width = 0, height = 0, channels = 0;
  if (stbi_info_from_memory(data, size, &width, &height, &channels) != 0) check_size(width, height);
  const std::unique_ptr<stbi_uc, void (*)(void*)> decoded(
      stbi_load_from_memory(data, size, &width, &height, &channels, 0), stbi_image_free);
  if (!decoded) fail("this is no whole PNG, JPEG, BMP, TGA, GIF or PNM picture");
  Raster raster{width, height, channels, stbi_is_16_bit_from_memory(data, size) != 0 ? 16 : 8, {}, {}, {}};
  raster.allocate();
  // Only PNM has 16 bits. Its samples end the file, with the high byte first.
  if (raster.bits == 16 && raster.bytes.size() > bytes.size()) fail("the picture is cut short");
  std::copy_n(raster.bits == 16 ? data + bytes.size() - raster.bytes.size() : decoded.get(), raster.bytes.size(),
              raster.bytes.begin());
  return raster;
}

/// From 1 to 8, as EXIF numbers them.
int orientation_of(std::string_view exif) {
  // It is a TIFF file, whose first directory has entries of a tag, a type, a count and a value.
  const auto number_at = [&](size_t at, size_t size) {
    return at + size > exif.size() ? 0 : static_cast<size_t>(io::NumberType{'u', size}.load(&exif[at], exif[0] == 'M'));
  };
  constexpr size_t kEntrySize = 12, kOrientationTag = 0x112, kShortType = 3;
  const size_t directory = number_at(4, 4);
  for (size_t entry = 0; entry < number_at(directory, 2); ++entry) {
    const size_t at = directory + 2 + entry * kEntrySize, value = number_at(at + 8, 2);
    if (number_at(at, 2) == kOrientationTag && number_at(at + 2, 2) == kShortType && value >= 1 && value <= 8)
      return static_cast<int>(value);
  }
  return 1;
}

}  // namespace

void Raster::allocate() {
  check_size(width, height);
  bytes.resize(row_size() * height);
}

Image decode_image(std::string_view bytes) {
  Raster raster = bytes.starts_with("\x89PNG")    ? decode_png(bytes)
                  : bytes.starts_with("\xff\xd8") ? decode_jpeg(bytes)
                                                  : decode_other(bytes);
  const int orientation = orientation_of(raster.exif);
  const bool transposes = orientation >= 5, flips_x = orientation % 4 >= 2,
             flips_y = orientation % 4 == 3 || orientation % 4 == 0;
  Image image(transposes ? raster.height : raster.width, transposes ? raster.width : raster.height);
  image.format = {raster.bits, raster.channels < 3, raster.channels % 2 == 0, std::move(raster.chunks)};
  const uint8_t* next = raster.bytes.data();
  const auto sample = [&] {
    next += raster.bits / 8;
    return raster.bits == 8 ? static_cast<float>(next[-1]) / 255
                            : static_cast<float>(next[-2] * 256 + next[-1]) / 65535;
  };
  for (int row = 0; row < raster.height; ++row) {
    for (int column = 0; column < raster.width; ++column) {
      const int x = transposes ? row : column, y = transposes ? column : row;
      Pixel& pixel = image.at(flips_x ? image.width() - 1 - x : x, flips_y ? image.height() - 1 - y : y);
      for (int channel = 0; channel < 3; ++channel)
        pixel[channel] = channel > 0 && image.format.is_grey ? pixel[0] : sample();
      pixel[3] = image.format.has_alpha ? sample() : 1;
      pixel.head<3>() *= pixel[3];
    }
  }
  return image;
}

Image read_image(const Path& path) {
  return about_file(path, [&] { return decode_image(read_bytes(path)); });
}

std::string encode_png(const Image& image) {
  const Format& format = image.format;
  // Eight-bit colour always has alpha. Height maps and the like get it only if they need it.
  bool has_alpha = format.has_alpha || (format.bits == 8 && !format.is_grey);
  const int count = image.width() * image.height();
  const auto pixel_at = [&](int index) { return image.get(index % image.width(), index / image.width()); };
  for (int index = 0; index < count && !has_alpha; ++index) has_alpha = pixel_at(index)[3] < 0.95F;
  Raster raster{image.width(),
                image.height(),
                (format.is_grey ? 1 : 3) + (has_alpha ? 1 : 0),
                format.bits,
                {},
                format.chunks,
                {}};
  raster.bytes.reserve(raster.row_size() * raster.height);
  for (int index = 0; index < count; ++index) {
    Pixel pixel = pixel_at(index);
    if (pixel[3] > 0) pixel.head<3>() /= pixel[3];
    const Eigen::Array4i levels = (pixel.max(0).min(1) * (format.bits == 8 ? 255.0F : 65535.0F) + 0.5F).cast<int>();
    for (int channel = 0; channel < raster.channels; ++channel) {
      const int level = levels[format.is_grey && channel == 1 ? 3 : channel];
      if (format.bits == 16) raster.bytes.push_back(level / 256);
      raster.bytes.push_back(level % 256);
    }
  }
  return encode_png(raster);
}

}  // namespace vbc::picture
