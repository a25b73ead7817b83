#include <png.h>

#include <csetjmp>
#include <cstring>

#include "picture/codecs.hpp"

namespace vbc::picture {
namespace {

/// Those that say what the samples mean, which are copied unread, and the one with the orientation.
constexpr std::string_view kKeptChunks{"iCCP\0sRGB\0gAMA\0cHRM\0cICP\0pHYs\0eXIf\0", 35};

/// libpng reports errors by longjmp, so all that needs a destructor lives here, outside the frames that it skips.
class Codec {
 public:
  explicit Codec(bool reads) : reads_(reads) {
    const auto on_error = [](png_structp png, png_const_charp message) {
      auto& kept = static_cast<Codec*>(png_get_error_ptr(png))->message_;
      std::strncpy(kept.data(), message, kept.size() - 1);
      png_longjmp(png, 1);
    };
    png_ = (reads ? png_create_read_struct : png_create_write_struct)(PNG_LIBPNG_VER_STRING, this, on_error,
                                                                      [](png_structp, png_const_charp) {});
    info_ = png_create_info_struct(png_);
  }
  Codec(const Codec&) = delete;
  Codec& operator=(const Codec&) = delete;
  ~Codec() { reads_ ? png_destroy_read_struct(&png_, &info_, nullptr) : png_destroy_write_struct(&png_, &info_); }

  /// `work` must hold nothing with a destructor while it calls libpng.
  template <class Work>
  void run(const Work& work) {
    if (info_ == nullptr) throw std::bad_alloc();
    if (setjmp(png_jmpbuf(png_)) != 0)
      fail("this is no whole PNG picture: ", message_.data());  // NOLINT(modernize-avoid-setjmp-longjmp)
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_ALWAYS, reinterpret_cast<png_const_bytep>(kKeptChunks.data()),
                                kKeptChunks.size() / 5);
    work(png_, info_);
  }

 private:
  bool reads_;
  png_structp png_;
  png_infop info_;
  std::array<char, 200> message_{};
};

}  // namespace

Raster decode_png(std::string_view bytes) {
  Raster raster;
  Codec(true).run([&](png_structp png, png_infop info) {
    png_set_read_fn(png, &bytes, [](png_structp own, png_bytep target, size_t count) {
      auto& unread = *static_cast<std::string_view*>(png_get_io_ptr(own));
      if (count > unread.size()) png_error(own, "it is cut short");
      unread.remove_prefix(unread.copy(reinterpret_cast<char*>(target), count));
    });
    png_read_info(png, info);
    png_set_expand(png);
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    raster.width = png_get_image_width(png, info);
    raster.height = png_get_image_height(png, info);
    raster.channels = png_get_channels(png, info);
    raster.bits = png_get_bit_depth(png, info);
    raster.allocate();
    for (int64_t row = 0; row < passes * raster.height; ++row)
      png_read_row(png, &raster.bytes[row % raster.height * raster.row_size()], nullptr);
    png_read_end(png, info);
    png_unknown_chunkp chunks = nullptr;
    const int count = png_get_unknown_chunks(png, info, &chunks);
    for (const png_unknown_chunk& chunk : std::span(chunks, count)) {
      PngChunk kept{std::string(chunk.name, chunk.name + 4), std::string(chunk.data, chunk.data + chunk.size)};
      if (kept.name == "eXIf")
        raster.exif = kept.data;
      else
        raster.chunks.push_back(std::move(kept));
    }
  });
  return raster;
}

std::string encode_png(const Raster& raster) {
  constexpr std::array kColourTypes{PNG_COLOR_TYPE_GRAY, PNG_COLOR_TYPE_GRAY_ALPHA, PNG_COLOR_TYPE_RGB,
                                    PNG_COLOR_TYPE_RGB_ALPHA};
  // With room for the worst case, appending cannot throw through libpng.
  std::string output;
  size_t most = 2 * raster.bytes.size() + 8 * raster.height + 4096;
  for (const PngChunk& chunk : raster.chunks) most += chunk.data.size() + 12;
  output.reserve(most);
  Codec(false).run([&](png_structp png, png_infop info) {
    const auto append = [](png_structp own, png_bytep data, size_t count) {
      static_cast<std::string*>(png_get_io_ptr(own))->append(data, data + count);
    };
    png_set_write_fn(png, &output, append, [](png_structp) {});
    png_set_compression_level(png, 3);
    png_set_IHDR(png, info, raster.width, raster.height, raster.bits, kColourTypes.at(raster.channels - 1),
                 PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_write_info(png, info);
    for (const PngChunk& chunk : raster.chunks)
      png_write_chunk(png, reinterpret_cast<png_const_bytep>(chunk.name.data()),
                      reinterpret_cast<png_const_bytep>(chunk.data.data()), chunk.data.size());
    for (int64_t row = 0; row < raster.height; ++row) png_write_row(png, &raster.bytes[row * raster.row_size()]);
    png_write_end(png, nullptr);
  });
  return output;
}

}  // namespace vbc::picture
