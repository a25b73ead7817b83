#include "formats/gltf/meshopt.hpp"

#include <cmath>

#include "base/bytes/binary.hpp"
#include "vbc/text.hpp"

namespace vbc::io {
namespace {

constexpr size_t kDeltaGroup = 16;

std::string_view take_bytes(std::string_view& unread, size_t count) {
  if (count > unread.size()) fail("its meshopt data is cut short");
  const std::string_view taken = unread.substr(0, count);
  unread.remove_prefix(count);
  return taken;
}

unsigned two_bits(std::string_view bytes, size_t index) {
  return static_cast<uint8_t>(bytes[index / 4]) >> (2 * (index % 4)) & 3U;
}

/// The deltas of one byte of `count` elements, which go to every `stride`th place of `deltas`.
void read_deltas(std::string_view& unread, unsigned control, size_t count, char* deltas, size_t stride) {
  if (control == 3) {
    for (size_t at = 0; const char delta : take_bytes(unread, count)) deltas[stride * at++] = delta;
  }
  if (control >= 2) return;
  const size_t groups = (count + kDeltaGroup - 1) / kDeltaGroup;
  const std::string_view modes = take_bytes(unread, (groups + 3) / 4);
  for (size_t group = 0; group < groups; ++group) {
    const size_t bits = (size_t{1} << (two_bits(modes, group) + control)) / 2, largest = (size_t{1} << bits) - 1;
    const std::string_view packed = take_bytes(unread, 2 * bits);
    for (size_t k = 0; k < kDeltaGroup && bits > 0; ++k) {
      const size_t shift = bits == 1 ? k % 8 : 8 - bits - k * bits % 8;
      const size_t value = static_cast<size_t>(static_cast<uint8_t>(packed[k * bits / 8])) >> shift & largest;
      const char delta = value == largest && bits < 8 ? take_bytes(unread, 1)[0] : static_cast<char>(value);
      if (group * kDeltaGroup + k < count) deltas[stride * (group * kDeltaGroup + k)] = delta;
    }
  }
}

template <class Whole>
void add_zigzag_deltas(const char* before, char* values) {
  for (size_t at = 0; at < 4; at += sizeof(Whole)) {
    const unsigned delta = load<Whole>(values + at);
    store(values + at, static_cast<Whole>(load<Whole>(before + at) + (delta % 2 == 0 ? delta / 2 : ~(delta / 2))));
  }
}

}  // namespace

void decode_meshopt_version_1(std::string_view packed, size_t stride, std::string& data) {
  const size_t tail_size = stride + stride / 4, count = data.size() / stride;
  take_bytes(packed, 1);
  std::string_view unread = take_bytes(packed, packed.size() - std::max<size_t>(tail_size, 24));
  const std::string_view tail = packed.substr(packed.size() - tail_size);
  const size_t block_size = std::min<size_t>(8192 / stride / kDeltaGroup * kDeltaGroup, 256);
  for (size_t first = 0; first < count; first += block_size) {
    const std::string_view controls = take_bytes(unread, stride / 4);
    for (size_t byte = 0; byte < stride; ++byte)
      read_deltas(unread, two_bits(controls, byte), std::min(block_size, count - first), &data[first * stride + byte],
                  stride);
  }
  if (!unread.empty()) fail("its meshopt data is damaged");
  for (size_t at = 0; at < data.size(); at += 4) {
    const char* before = at < stride ? &tail[at] : &data[at - stride];
    const int mode = static_cast<uint8_t>(tail[stride + at % stride / 4]);
    if (mode == 0)
      add_zigzag_deltas<uint8_t>(before, &data[at]);
    else if (mode == 1)
      add_zigzag_deltas<uint16_t>(before, &data[at]);
    else if (mode % 16 == 2)
      store(&data[at], load<uint32_t>(before) ^ std::rotr(load<uint32_t>(&data[at]), mode / 16));
    else
      fail("its meshopt data is damaged");
  }
}

void undo_colour_filter(size_t stride, std::string& data) {
  const size_t size = stride / 4;
  const double largest = size == 1 ? 255 : 65535;
  for (size_t at = 0; at < data.size(); at += stride) {
    const auto part = [&](size_t index, char kind) {
      return static_cast<int>(NumberType{kind, size}.load(&data[at + index * size]));
    };
    const int luma = part(0, 'u'), orange = part(1, 'i'), green = part(2, 'i');
    // The alpha's highest bit tells how many bits all four have.
    const int one = std::max(1, (1 << std::bit_width(static_cast<unsigned>(part(3, 'u')))) - 1),
              alpha = part(3, 'u') & one / 2;
    for (size_t index = 0;
         const int value : {luma + orange - green, luma + green, luma - orange - green, 2 * alpha + alpha % 2}) {
      const auto level = static_cast<uint16_t>(std::lround(std::clamp(value * largest / one, 0.0, largest)));
      std::memcpy(&data[at + size * index++], &level, size);
    }
  }
}

}  // namespace vbc::io
