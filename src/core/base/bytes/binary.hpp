// Numbers in binary files.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>
#include <string>
#include <string_view>

namespace vbc::io {

static_assert(std::endian::native == std::endian::little, "the file formats are read and written as little-endian");

template <class Number>
Number load(const char* bytes, bool big_endian = false) {
  std::array<char, sizeof(Number)> raw;
  std::memcpy(raw.data(), bytes, raw.size());
  if (big_endian) std::ranges::reverse(raw);
  return std::bit_cast<Number>(raw);
}

template <class Number>
void store(char* bytes, Number value, bool big_endian = false) {
  auto raw = std::bit_cast<std::array<char, sizeof(Number)>>(value);
  if (big_endian) std::ranges::reverse(raw);
  std::memcpy(bytes, raw.data(), raw.size());
}

template <class Number>
void append_binary(std::string& output, Number value, bool big_endian = false) {
  std::array<char, sizeof(Number)> raw;
  store(raw.data(), value, big_endian);
  output.append(raw.data(), raw.size());
}

template <class Item>
std::string_view bytes_of(const Item* items, size_t count) {
  return {reinterpret_cast<const char*>(items), count * sizeof(Item)};
}

/// A number type that is known only at run time.
struct NumberType {
  char kind = 'f';  // 'f' floating, 'i' signed, 'u' unsigned
  size_t size = 4;  // 4 or 8 if floating; else 1, 2, 4 or 8

  [[nodiscard]] double load(const char* bytes, bool big_endian = false) const {
    if (kind == 'f') return size == 4 ? io::load<float>(bytes, big_endian) : io::load<double>(bytes, big_endian);
    if (size == 4)
      return kind == 'u' ? static_cast<double>(io::load<uint32_t>(bytes, big_endian))
                         : io::load<int32_t>(bytes, big_endian);
    uint64_t bits = 0;
    for (size_t index = 0; index < size; ++index)
      bits = bits << 8 | static_cast<uint8_t>(bytes[big_endian ? index : size - 1 - index]);
    const size_t unused = 64 - 8 * size;
    return kind == 'u' ? static_cast<double>(bits)
                       : static_cast<double>(static_cast<int64_t>(bits << unused) >> unused);
  }
};

}  // namespace vbc::io
