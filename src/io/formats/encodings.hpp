// Encodings of bytes that several formats share.
#pragma once

#include <string>
#include <string_view>

namespace vbc::io {

std::string base64(std::string_view bytes);
/// It skips whatever is not a digit.
std::string from_base64(std::string_view digits);

enum class Codec { none, zlib, gzip, lz4, lzma, zstd };
/// These throw Error if vbc was built without that library. Nothing is written with zstd.
std::string compressed(std::string_view data, Codec codec);
/// Throws Error unless the data gives `size` bytes, or for gzip at least that many. Unless only its start is wanted,
/// all of it is checked.
std::string decompressed(std::string_view packed, size_t size, Codec codec, bool is_start = false);

}  // namespace vbc::io
