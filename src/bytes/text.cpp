#include "bytes/text.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>

#include "vbc/watch.hpp"

namespace vbc::io {
namespace {

using namespace std::string_view_literals;

std::string decode_wide(std::string_view bytes, size_t width, bool big_endian) {
  std::string output;
  uint32_t high_surrogate = 0;
  for (size_t at = 0; at + width <= bytes.size(); at += width) {
    uint32_t unit = 0;
    for (size_t index = 0; index < width; ++index) {
      unit = unit << 8 | static_cast<uint8_t>(bytes[at + (big_endian ? index : width - 1 - index)]);
    }
    if (unit >> 10 == 0x36) {
      high_surrogate = unit & 0x3ff;
    } else {
      append_utf8(output,
                  unit >> 10 == 0x37 ? 0x10000 + (high_surrogate << 10 | (unit & 0x3ff)) : std::min(unit, 0x10ffffU));
    }
  }
  return output;
}

/// The length of the blank that the text starts with, or 0. A backslash is one only before a line's end.
size_t leading_blank(std::string_view words) {
  const auto first = static_cast<uint8_t>(words[0]);
  if (first <= ' ') return 1;
  if (first == '\\') return words.size() > 1 && (words[1] == '\n' || words[1] == '\r') ? 1 : 0;
  if (first < 0x80) return 0;
  // No-break and zero-width spaces, and the mark in the middle of joined files.
  for (const std::string_view blank : {"\xc2\xa0"sv, "\xa0"sv, "\xe2\x80\xaf"sv, "\xe2\x80\x8b"sv, "\xef\xbb\xbf"sv}) {
    if (words.starts_with(blank)) return blank.size();
  }
  return 0;
}

/// Whether the character is certainly no blank.
bool is_plain(char letter) { return letter > ' ' && letter < 0x7f && letter != '\\'; }

void skip_blanks(std::string_view& words) {
  while (!words.empty() && !is_plain(words[0]) && leading_blank(words) > 0) words.remove_prefix(leading_blank(words));
}

/// Appends a number from 0.001 to 1000 as %.10g would, in a quarter of the time.
void append_ten_digits(std::string& output, double value) {
  constexpr std::array kPowers{1e7, 1e8, 1e9, 1e10, 1e11, 1e12};
  const double size = std::abs(value);
  const int smallness = int{size < 100} + int{size < 10} + int{size < 1} + int{size < 0.1} + int{size < 0.01};
  const int decimals = 7 + smallness;
  auto rest = static_cast<uint64_t>(std::llrint(size * kPowers[smallness]));
  std::array<char, 24> digits;
  char *const point = &digits[8], *first = point, *last = point + decimals;
  for (char* digit = last; digit > point; --digit, rest /= 10) *digit = static_cast<char>('0' + rest % 10);
  *point = '.';
  do {
    *--first = static_cast<char>('0' + rest % 10);
  } while ((rest /= 10) > 0);
  if (value < 0) *--first = '-';
  while (*last == '0') --last;
  output.append(first, last == point ? last : last + 1);
}

/// The first line break from `start` on, or the text's size. It looks at eight characters at a time.
size_t line_end(std::string_view content, size_t start) {
  constexpr uint64_t kOnes = 0x0101010101010101;
  for (size_t at = start; at < content.size(); ++at) {
    if (uint64_t word = 0; at + sizeof word <= content.size()) {
      std::memcpy(&word, content.data() + at, sizeof word);
      const uint64_t controls = (word - kOnes * ('\r' + 1)) & ~word & kOnes << 7;
      at += controls == 0 ? sizeof word - 1 : std::countr_zero(controls) / 8;
    }
    if (content[at] == '\n' || content[at] == '\r') return at;
  }
  return content.size();
}

}  // namespace

void append_utf8(std::string& output, uint32_t code) {
  if (code < 0x80) return output.push_back(static_cast<char>(code));
  const int tail = code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  output.push_back(static_cast<char>(0xff80 >> tail | code >> (6 * tail)));
  for (int index = tail - 1; index >= 0; --index)
    output.push_back(static_cast<char>(0x80 | (code >> (6 * index) & 0x3f)));
}

std::string decode_text(std::string bytes) {
  const auto zero = [&](size_t at) { return at < bytes.size() && bytes[at] == '\0'; };
  // Without a mark, the zero bytes of the first ASCII characters tell the width and order.
  if (bytes.size() >= 4 && zero(2) && zero(3) && !zero(0)) {
    bytes = decode_wide(bytes, 4, false);
  } else if (bytes.size() >= 4 && zero(0) && zero(1) && !zero(3)) {
    bytes = decode_wide(bytes, 4, true);
  } else if (bytes.starts_with("\xff\xfe") || (zero(1) && zero(3))) {
    bytes = decode_wide(bytes, 2, false);
  } else if (bytes.starts_with("\xfe\xff") || (zero(0) && zero(2))) {
    bytes = decode_wide(bytes, 2, true);
  }
  while (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
  while (!bytes.empty() && (bytes.back() == '\x1a' || bytes.back() == '\0')) bytes.pop_back();
  if (bytes.find('\0') != std::string::npos) fail("this is not a text file, although its extension says so");
  return bytes;
}

std::string_view trim(std::string_view words) {
  skip_blanks(words);
  size_t end = 0;
  for (size_t at = 0; at < words.size();) {
    const size_t blank = leading_blank(words.substr(at));
    at += std::max<size_t>(blank, 1);
    if (blank == 0) end = at;
  }
  return words.substr(0, end);
}

std::string lower_case(std::string_view word) {
  std::string lower(word);
  std::ranges::transform(lower, lower.begin(), [](unsigned char letter) { return std::tolower(letter); });
  return lower;
}

void append_number(std::string& output, float value) {
  std::array<char, 32> digits;
  output.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

void append_number(std::string& output, double value) {
  if (std::abs(value) >= 0.001 && std::abs(value) < 1000) return append_ten_digits(output, value);
  std::array<char, 32> digits;
  const int precision = std::abs(value) < 1000 ? 10 : 15;
  output.append(
      digits.data(),
      std::to_chars(digits.data(), digits.data() + digits.size(), value, std::chars_format::general, precision).ptr);
}

void append_exactly(std::string& output, double value) {
  std::array<char, 32> digits;
  output.append(digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr);
}

std::vector<std::string_view> split_at_lines(std::string_view content, size_t size) {
  std::vector<std::string_view> pieces;
  while (!content.empty()) {
    size_t end = content.find('\n', std::max<size_t>(size, 2));
    while (end != std::string_view::npos && (content[end - 1] == '\\' || content[end - 2] == '\\'))
      end = content.find('\n', end + 1);
    pieces.push_back(content.substr(0, std::min(end, content.size() - 1) + 1));
    content.remove_prefix(pieces.back().size());
  }
  return pieces;
}

bool TextReader::next_line() {
  if (line_number_ % 4096 == 4095) check_cancelled();
  while (!unread_.empty()) {
    size_t end = 0, next = 0;
    do {
      end = line_end(unread_, next);
      next = std::min(unread_.size(), end + (unread_.substr(end).starts_with("\r\n") ? 2 : 1));
      ++line_number_;
      // A comment may end in a Windows folder's backslash, which continues nothing.
    } while (joins_ && end > 0 && unread_[end - 1] == '\\' && next < unread_.size() &&
             unread_.substr(0, end).find(comment_) == std::string_view::npos);
    whole_line_ = unread_.substr(0, next);
    line_ = unread_.substr(0, end);
    unread_.remove_prefix(next);
    if (comment_ != '\0') line_ = line_.substr(0, line_.find(comment_));
    skip_blanks(line_);
    if (!line_.empty()) return true;
  }
  line_ = {};
  return false;
}

size_t TextReader::line_number() const {
  TextReader earlier(before_);
  while (earlier.next_line()) continue;
  return earlier.line_number_ + line_number_;
}

std::string_view TextReader::word() {
  size_t end = 0;
  while (end < line_.size() && is_plain(line_[end])) ++end;
  while (end < line_.size() && line_[end] != ' ' && leading_blank(line_.substr(end)) == 0) ++end;
  const std::string_view found = line_.substr(0, end);
  line_.remove_prefix(end + (end < line_.size() && line_[end] == ' ' ? 1 : 0));
  skip_blanks(line_);
  return found;
}

std::string_view TextReader::rest_as_name() const {
  constexpr std::string_view kBlanks = " \t\r\n";
  std::string_view name(line_.data(), whole_line_.data() + whole_line_.size());
  for (const std::string_view remark : {" # ", "\t# "}) name = name.substr(0, name.find(remark));
  name.remove_prefix(std::min(name.find_first_not_of(kBlanks), name.size()));
  return name.substr(0, name.find_last_not_of(kBlanks) + 1);
}

std::string_view TextReader::word_on_any_line() {
  if (line_.empty()) next_line();
  return word();
}

double TextReader::number(std::string_view word) const {
  if (word.empty()) fail_here("a number is missing");
  const std::optional<double> value = parse_number(word);
  if (!value) fail_here(quote(word), " is not a number");
  if (!std::isfinite(*value)) fail_here(quote(word), " is not a finite number");
  return *value;
}

int64_t TextReader::integer(std::string_view word) const {
  if (word.empty()) fail_here("a number is missing");
  const std::optional<int64_t> value = parse_integer(word);
  if (!value) fail_here(quote(word), " is not a whole number");
  return *value;
}

}  // namespace vbc::io
