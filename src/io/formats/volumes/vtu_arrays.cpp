#include "formats/volumes/vtu_arrays.hpp"

#include <vector>

#include "vbc/text.hpp"

namespace vbc::io {
namespace {

/// Writers differ in whether they pad base64 between the header and the data, so only the digits that are needed are
/// decoded.
class Bytes {
 public:
  Bytes(std::string_view& unread, const VtuEncoding& encoding) : unread_(unread), encoding_(encoding) {}

  std::string take(size_t count) {
    if (count > unread_.size() + spare_.size()) fail("the file is cut short: an array claims ", count, " bytes");
    std::string bytes = std::move(spare_);
    if (!encoding_.base64) {
      bytes = unread_.substr(0, count);
      unread_.remove_prefix(count);
    }
    if (bytes.size() < count) bytes += from_base64(next_digits((count - bytes.size() + 2) / 3 * 4));
    if (bytes.size() < count) fail("an array is not in base64");
    spare_ = bytes.substr(count);
    bytes.resize(count);
    return bytes;
  }

  size_t size() {
    const double value = encoding_.header_type.load(take(encoding_.header_type.size).data(), encoding_.big_endian);
    return static_cast<size_t>(std::min(value, 1e15));
  }

 private:
  /// With the blanks between them.
  std::string_view next_digits(size_t count) {
    size_t end = 0;
    for (; count > 0 && end < unread_.size(); ++end) count -= unread_[end] > ' ' ? 1 : 0;
    if (count > 0) fail("the file is cut short in an array");
    return std::exchange(unread_, unread_.substr(end)).substr(0, end);
  }

  std::string_view& unread_;
  const VtuEncoding& encoding_;
  std::string spare_;
};

}  // namespace

std::string decode_vtu_array(std::string_view& unread, const VtuEncoding& encoding) {
  Bytes bytes(unread, encoding);
  if (encoding.codec == Codec::none) return bytes.take(bytes.size());
  const size_t block_count = bytes.size(), block_size = bytes.size(), last_size = bytes.size();
  std::vector<size_t> packed_sizes;
  while (packed_sizes.size() < block_count) packed_sizes.push_back(bytes.size());
  std::string data;
  for (size_t block = 0; block < block_count; ++block) {
    const std::string packed = bytes.take(packed_sizes[block]);
    data += decompressed(packed, block + 1 == block_count && last_size != 0 ? last_size : block_size, encoding.codec);
  }
  return data;
}

std::string encode_vtu_array(std::string_view data, const VtuEncoding& encoding) {
  std::string header, body;
  const auto add_size = [&](size_t size) {
    encoding.header_type.size == 4 ? append_binary(header, static_cast<uint32_t>(size), encoding.big_endian)
                                   : append_binary(header, uint64_t{size}, encoding.big_endian);
  };
  if (encoding.codec == Codec::none) {
    add_size(data.size());
    return encoding.base64 ? base64(header.append(data)) : header.append(data);
  }
  constexpr size_t kBlockSize = 1 << 15;
  const size_t block_count = (data.size() + kBlockSize - 1) / kBlockSize;
  for (const size_t size : {block_count, kBlockSize, data.empty() ? 0 : data.size() - (block_count - 1) * kBlockSize})
    add_size(size);
  for (size_t start = 0; start < data.size(); start += kBlockSize) {
    const std::string packed = compressed(data.substr(start, kBlockSize), encoding.codec);
    add_size(packed.size());
    body += packed;
  }
  return encoding.base64 ? base64(header) + base64(body) : header + body;
}

}  // namespace vbc::io
