#include <algorithm>
#include <charconv>

#include "vbc/text.hpp"

namespace vbc {
namespace {

template <class Number>
std::optional<Number> parse_plain(std::string_view word) {
  Number value{};
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) return std::nullopt;
  return value;
}

}  // namespace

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
  std::string shown(word.substr(0, kLongest));
  std::ranges::replace_if(
      shown, [](unsigned char letter) { return letter < ' ' || letter > '~'; }, '?');
  return text("'", shown, word.size() > kLongest ? "...'" : "'");
}

}  // namespace vbc
