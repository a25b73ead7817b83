#include <algorithm>
#include <array>
#include <bit>
#include <charconv>

#include "bytes/text.hpp"

namespace vbc {
namespace {

template <class Number>
std::optional<Number> parse_plain(std::string_view word) {
  Number value{};
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) return std::nullopt;
  return value;
}

bool continues_character(char byte) { return (byte & 0xc0) == 0x80; }

bool is_utf8(std::string_view words) {
  for (size_t at = 0; at < words.size();) {
    const int ones = std::countl_one(static_cast<uint8_t>(words[at++]));
    if (ones == 1 || ones > 4) return false;
    for (int more = 1; more < ones; ++more, ++at) {
      if (at == words.size() || !continues_character(words[at])) return false;
    }
  }
  return true;
}

}  // namespace

std::string io::as_utf8(std::string_view words) {
  if (is_utf8(words)) return std::string(words);
  // Where Windows-1252 differs from Latin-1.
  constexpr std::u16string_view kFrom128 = u"€?‚ƒ„…†‡ˆ‰Š‹Œ?Ž??‘’“”•–—˜™š›œ?žŸ";
  std::string output;
  for (const char byte : words) {
    const auto code = static_cast<uint8_t>(byte);
    append_utf8(output, code >= 128 && code < 160 ? kFrom128[code - 128] : code);
  }
  return output;
}

std::optional<double> parse_number(std::string_view word) {
  if (const std::optional<double> plain = parse_plain<double>(word)) return plain;
  constexpr std::string_view kMinus = "\xe2\x88\x92";
  std::string spelling(word.substr(word.starts_with('+') && !word.starts_with("+-") ? 1 : 0));
  if (spelling.starts_with(kMinus)) spelling.replace(0, kMinus.size(), 1, '-');
  // A comma at either end separates; it is no decimal mark.
  if (spelling.starts_with(',') || spelling.ends_with(',')) return std::nullopt;
  std::ranges::replace(spelling, ',', '.');
  return parse_plain<double>(spelling);
}

std::optional<int64_t> parse_integer(std::string_view word) {
  return parse_plain<int64_t>(word.substr(word.starts_with('+') ? 1 : 0));
}

std::string quote(std::string_view word) {
  constexpr size_t kLongest = 40;
  std::string shown = io::as_utf8(word.substr(0, 1 << 12));
  size_t end = std::min(kLongest, shown.size());
  while (end < shown.size() && continues_character(shown[end])) ++end;
  const bool is_cut = end < shown.size();
  shown.resize(end);
  // A terminal would obey control characters.
  for (size_t at = 0; at < shown.size(); ++at) {
    if (shown[at] == '\xc2' && static_cast<uint8_t>(shown[at + 1]) < 0xa0) shown.replace(at, 2, "?");
    if (static_cast<uint8_t>(shown[at]) < ' ' || shown[at] == '\x7f') shown[at] = '?';
  }
  return text("'", shown, is_cut ? "...'" : "'");
}

}  // namespace vbc
