#include "formats/encodings.hpp"

#include <zlib.h>
#include <array>
extern "C" {
#include <b64/cdecode.h>
#include <b64/cencode.h>
}
#ifdef VBC_HAS_LZ4
#include <lz4.h>
#endif
#ifdef VBC_HAS_LZMA
#define LZMA_API_STATIC  // which also links against a shared library
#include <lzma.h>
#endif
#ifdef VBC_HAS_ZSTD
#include <zstd.h>
#endif

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "vbc/text.hpp"

namespace vbc::io {
namespace {

uint8_t* unsigned_bytes(std::string_view bytes) { return reinterpret_cast<uint8_t*>(const_cast<char*>(bytes.data())); }

int window_of(Codec codec) { return MAX_WBITS + (codec == Codec::gzip ? 16 : 0); }

z_stream stream_between(std::string_view input, std::string& output) {
  if (std::max(input.size(), output.size()) > UINT32_MAX) fail("its compressed data is too large");
  z_stream stream{};
  stream.next_in = unsigned_bytes(input);
  stream.avail_in = static_cast<uInt>(input.size());
  stream.next_out = unsigned_bytes(output);
  stream.avail_out = static_cast<uInt>(output.size());
  return stream;
}

}  // namespace

std::string base64(std::string_view bytes) {
  if (bytes.size() > INT32_MAX / 2) fail("its data is too large to be written as text; use a binary format");
  std::string digits(bytes.size() * 3 / 2 + 8, '\0');
  base64_encodestate state;
  base64_init_encodestate(&state);
  const size_t size = base64_encode_block(bytes.data(), static_cast<int>(bytes.size()), digits.data(), &state);
  digits.resize(size + base64_encode_blockend(&digits[size], &state));
  std::erase(digits, '\n');
  return digits;
}

std::string from_base64(std::string_view digits) {
  if (digits.size() > INT32_MAX) fail("an array in base64 is too large");
  std::string bytes(digits.size(), '\0');
  base64_decodestate state;
  base64_init_decodestate(&state);
  bytes.resize(base64_decode_block(digits.data(), static_cast<int>(digits.size()), bytes.data(), &state));
  return bytes;
}

std::string compressed(std::string_view data, Codec codec) {
  std::string packed(data.size() + data.size() / 100 + 1024, '\0');
  size_t size = 0;
  if (codec == Codec::zlib || codec == Codec::gzip) {
    z_stream stream = stream_between(data, packed);
    if (deflateInit2(&stream, Z_DEFAULT_COMPRESSION, Z_DEFLATED, window_of(codec), 8, Z_DEFAULT_STRATEGY) != Z_OK)
      throw std::bad_alloc();
    size = deflate(&stream, Z_FINISH) == Z_STREAM_END ? stream.total_out : 0;
    deflateEnd(&stream);
  }
#ifdef VBC_HAS_LZ4
  if (codec == Codec::lz4)
    size = LZ4_compress_default(data.data(), packed.data(), static_cast<int>(data.size()),
                                static_cast<int>(packed.size()));
#endif
#ifdef VBC_HAS_LZMA
  if (codec == Codec::lzma && lzma_easy_buffer_encode(1, LZMA_CHECK_CRC32, nullptr, unsigned_bytes(data), data.size(),
                                                      unsigned_bytes(packed), &size, packed.size()) != LZMA_OK)
    size = 0;
#endif
  if (size == 0) fail("its data cannot be compressed");
  packed.resize(size);
  return packed;
}

std::string decompressed(std::string_view packed, size_t size, Codec codec, bool is_start) {
  // No file makes vbc take much more memory than its codec could fill.
  const size_t best_ratio = codec == Codec::lz4    ? 256
                            : codec == Codec::lzma ? 7100
                            : codec == Codec::zstd ? 33000
                                                   : 1032;
  if (size > INT32_MAX) fail("it unpacks to ", size, " bytes, and the limit is ", INT32_MAX);
  if (size > best_ratio * packed.size()) fail("its compressed data claims more than it can hold");
  std::string data(size, '\0');
  std::optional<bool> is_whole;
  if (codec == Codec::zlib || codec == Codec::gzip) {
    z_stream stream = stream_between(packed, data);
    if (inflateInit2(&stream, window_of(codec)) != Z_OK) throw std::bad_alloc();
    int status = inflate(&stream, Z_FINISH);
    const bool is_full = stream.total_out == size;
    // Only the checksum at the end shows damage, and a gzip file may hold more than is wanted.
    std::array<unsigned char, 4096> spare;
    while (codec == Codec::gzip && !is_start && status == Z_BUF_ERROR && stream.avail_out == 0 &&
           stream.total_out < 2 * size + (1 << 20)) {
      stream.next_out = spare.data();
      stream.avail_out = spare.size();
      status = inflate(&stream, Z_FINISH);
    }
    is_whole = is_full && (status == Z_STREAM_END || (is_start && status == Z_BUF_ERROR));
    inflateEnd(&stream);
  }
#ifdef VBC_HAS_LZ4
  if (codec == Codec::lz4)
    is_whole = std::cmp_equal(
        LZ4_decompress_safe(packed.data(), data.data(), static_cast<int>(std::min<size_t>(packed.size(), INT32_MAX)),
                            static_cast<int>(size)),
        size);
#endif
#ifdef VBC_HAS_LZMA
  if (codec == Codec::lzma) {
    uint64_t memory = uint64_t{1} << 28;
    size_t read = 0, written = 0;
    is_whole = lzma_stream_buffer_decode(&memory, 0, nullptr, unsigned_bytes(packed), &read, packed.size(),
                                         unsigned_bytes(data), &written, size) == LZMA_OK &&
               written == size;
  }
#endif
#ifdef VBC_HAS_ZSTD
  if (codec == Codec::zstd) is_whole = ZSTD_decompress(data.data(), size, packed.data(), packed.size()) == size;
#endif
  if (!is_whole)
    fail("it is compressed, and vbc was built without ", codec == Codec::lz4    ? "liblz4"
                                                         : codec == Codec::lzma ? "liblzma"
                                                                                : "libzstd");
  if (!*is_whole) fail("its compressed data is damaged or cut short");
  return data;
}

}  // namespace vbc::io
