#include <csetjmp>
#include <cstdio>  // jpeglib.h needs it first
#include <memory>
#include <utility>

#include "base/bytes/binary.hpp"
#include "formats/encodings.hpp"
#include "picture/codecs.hpp"

// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

namespace vbc::picture {
namespace {

/// libjpeg reports errors by longjmp, so all that needs a destructor lives here, outside the frames that it skips.
class Decoder {
 public:
  Decoder() {
    jpeg_.err = jpeg_std_error(&errors_);
    jpeg_.client_data = this;
    errors_.error_exit = [](j_common_ptr jpeg) {
      std::longjmp(static_cast<Decoder*>(jpeg->client_data)->on_error_, 1);
    };  // NOLINT(modernize-avoid-setjmp-longjmp)
    // The library would fill what is missing with grey.
    errors_.emit_message = [](j_common_ptr jpeg, int /*level*/) {
      if (jpeg->err->msg_code == JWRN_JPEG_EOF) jpeg->err->error_exit(jpeg);
    };
  }
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder() { jpeg_destroy_decompress(&jpeg_); }

  void decode(std::string_view bytes, Raster& raster) {
    if (setjmp(on_error_) != 0) {  // NOLINT(modernize-avoid-setjmp-longjmp)
      std::array<char, JMSG_LENGTH_MAX> message{};
      errors_.format_message(reinterpret_cast<j_common_ptr>(&jpeg_), message.data());
      fail("this is no whole JPEG picture: ", message.data());
    }
    jpeg_create_decompress(&jpeg_);
    jpeg_mem_src(&jpeg_, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
    for (const int marker : {JPEG_APP0 + 1, JPEG_APP0 + 2}) jpeg_save_markers(&jpeg_, marker, 0xFFFF);
    jpeg_read_header(&jpeg_, TRUE);
    raster.width = jpeg_.image_width;
    raster.height = jpeg_.image_height;
    jpeg_calc_output_dimensions(&jpeg_);
    raster.channels = jpeg_.output_components;
    if (raster.channels == 2 || raster.channels > 4) fail("a JPEG with ", raster.channels, " channels is no picture");
    raster.allocate();
    read_markers(raster);
    jpeg_start_decompress(&jpeg_);
    while (jpeg_.output_scanline < jpeg_.output_height) {
      JSAMPROW row = &raster.bytes[jpeg_.output_scanline * raster.row_size()];
      jpeg_read_scanlines(&jpeg_, &row, 1);
    }
  }

 private:
  void read_markers(Raster& raster) {
    constexpr std::string_view kExif{"Exif\0\0", 6};
    for (jpeg_saved_marker_ptr marker = jpeg_.marker_list; marker != nullptr; marker = marker->next) {
      const std::string_view data(reinterpret_cast<const char*>(marker->data), marker->data_length);
      if (data.starts_with(kExif) && raster.exif.empty()) raster.exif = data.substr(kExif.size());
    }
    JOCTET* profile = nullptr;
    unsigned size = 0;
    // A profile for inks does not describe the colours that they are turned into.
    if (raster.channels == 4 || jpeg_read_icc_profile(&jpeg_, &profile, &size) == FALSE) return;
    const std::unique_ptr<JOCTET, void (*)(void*)> owner(profile, std::free);
    raster.chunks.push_back(
        {"iCCP", std::string("profile\0\0", 9) +
                     io::compressed({reinterpret_cast<const char*>(profile), size}, io::Codec::zlib)});
  }

  jpeg_decompress_struct jpeg_{};
  jpeg_error_mgr errors_{};
  std::jmp_buf on_error_{};
};

}  // namespace

Raster decode_jpeg(std::string_view bytes) {
  Raster raster;
  Decoder().decode(bytes, raster);
  // Four channels are inks, stored inverted.
  for (size_t at = 0; raster.channels == 4 && at < raster.bytes.size(); at += 4) {
    const int brightness = std::exchange(raster.bytes[at + 3], 255);
    for (size_t channel = at; channel < at + 3; ++channel)
      raster.bytes[channel] = raster.bytes[channel] * brightness / 255;
  }
  return raster;
}

}  // namespace vbc::picture
