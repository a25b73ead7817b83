#include "base/bytes/text.hpp"

#include <utf8.h>
#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>

#include "base/bytes/binary.hpp"
#include "vbc/watch.hpp"

namespace vbc::io {
namespace {

using namespace std::string_view_literals;

template <class Unit>
std::vector<Unit> units_of(std::string_view bytes, bool big_endian) {
  std::vector<Unit> units(bytes.size() / sizeof(Unit));
  for (size_t at = 0; at < units.size(); ++at) units[at] = load<Unit>(bytes.data() + sizeof(Unit) * at, big_endian);
  return units;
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

std::string decode_text(std::string bytes) {
  const bool big_endian = !bytes.starts_with('\xff');
  try {
    if (bytes.starts_with("\xff\xfe\0\0"sv) || bytes.starts_with("\0\0\xfe\xff"sv)) {
      const auto units = units_of<uint32_t>(std::exchange(bytes, {}), big_endian);
      utf8::utf32to8(units.begin(), units.end(), std::back_inserter(bytes));
    } else if (bytes.starts_with("\xff\xfe") || bytes.starts_with("\xfe\xff")) {
      const auto units = units_of<uint16_t>(std::exchange(bytes, {}), big_endian);
      utf8::utf16to8(units.begin(), units.end(), std::back_inserter(bytes));
    }
  } catch (const utf8::exception&) {
    fail("it is not in the encoding that its byte-order mark names; save it as UTF-8");
  }
  while (bytes.starts_with("\xef\xbb\xbf")) bytes.erase(0, 3);
  while (!bytes.empty() && (bytes.back() == '\x1a' || bytes.back() == '\0')) bytes.pop_back();
  if (bytes.find('\0') != std::string::npos)
    fail("this is not a text file, or it lacks a byte-order mark; save it as UTF-8");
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
  // The shortest spelling of the rounded number takes a third of the time of one with a given precision.
  const double size = std::abs(value), scale = size < 0.1 ? 1e12 : 1e10;
  append_exactly(output, size >= 0.001 && size < 1e5 ? std::rint(value * scale) / scale : value);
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
