#include <utf8.h>
#include <algorithm>
#include <array>
#include <bit>
#include <charconv>

#include "base/bytes/text.hpp"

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

}  // namespace

std::string io::checked_name(std::string_view name) {
  if (!utf8::is_valid(name.begin(), name.end()))
    fail("the name ", quote(name), " is in some code page; save the file as UTF-8");
  return std::string(name);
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
  // A blank ends any sequence that is cut short, for which the library would throw.
  const std::string start = text(word.substr(0, 1 << 12), ' ');
  std::string shown;
  utf8::replace_invalid(start.begin(), start.end(), std::back_inserter(shown), '?');
  shown.pop_back();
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
