// Text as people's tools save it: the one place that knows encodings, line ends and ways to spell a number.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "vbc/text.hpp"

namespace vbc::io {

/// Turns UTF-16 and UTF-32 with a byte-order mark into UTF-8, and drops the mark. Other encodings pass unchanged: vbc
/// reads only ASCII from a text, and copies the rest.
std::string decode_text(std::string bytes);
/// For a name that goes into another kind of file. Throws Error unless it is UTF-8, since a code page is ambiguous.
std::string checked_name(std::string_view name);

std::string_view trim(std::string_view words);
std::string lower_case(std::string_view word);

/// Appends the shortest spelling that reads back as the same value.
void append_number(std::string& output, float value);
/// Ten digits or more, which is far finer than the weights' own precision.
void append_number(std::string& output, double value);
/// All its digits.
void append_exactly(std::string& output, double value);
/// A coordinate that has not moved loses no digit.
inline void append_moved(std::string& output, double value, double rest) {
  value == rest ? append_exactly(output, value) : append_number(output, value);
}

/// Pieces of at least that size, for threads to share. Each ends with a line that no backslash continues.
std::vector<std::string_view> split_at_lines(std::string_view content, size_t size);

/// Reads a text line by line and word by word. Its errors give the line's number.
class TextReader {
 public:
  /// From `comment` on, a line is ignored. With `joins`, a backslash at the end of a line continues it.
  explicit TextReader(std::string_view content, char comment = '\0', bool joins = false)
      : unread_(content), comment_(comment), joins_(joins) {}

  /// Moves to the next line that has a word.
  bool next_line();
  /// The line's next word; empty at its end.
  std::string_view word();
  /// The next word, on this line or a later one; empty at the end of the text.
  std::string_view word_on_any_line();
  void skip_line() { line_ = {}; }
  /// What is left of the line.
  [[nodiscard]] std::string_view rest() const { return line_; }
  /// The same for a name, which may hold a '#'. Only one between blanks starts a comment.
  [[nodiscard]] std::string_view rest_as_name() const;
  /// The line as it stands in the text, with its end.
  [[nodiscard]] std::string_view whole_line() const { return whole_line_; }
  [[nodiscard]] std::string_view unread() const { return unread_; }

  /// For a piece of a longer text: what comes before it, whose lines an error counts too.
  void follow(std::string_view before) { before_ = before; }

  /// These throw Error unless the word is such a number; `number` must be finite.
  [[nodiscard]] double number(std::string_view word) const;
  [[nodiscard]] int64_t integer(std::string_view word) const;

  template <class... Parts>
  [[noreturn]] void fail_here(const Parts&... parts) const {
    fail("line ", line_number(), ": ", parts...);
  }

 private:
  [[nodiscard]] size_t line_number() const;

  std::string_view before_, unread_, line_, whole_line_;
  char comment_;
  bool joins_;
  size_t line_number_ = 0;
};

/// Copies a file with some of its parts replaced. Parts are views into the source, and must come in order.
class Splicer {
 public:
  explicit Splicer(std::string_view source) : unread_(source) { output_.reserve(source.size() + source.size() / 4); }

  /// Skips `part`, and returns the output for its replacement to be appended to.
  std::string& replace(std::string_view part) {
    const auto before = static_cast<size_t>(part.data() - unread_.data());
    output_.append(unread_.substr(0, before));
    unread_.remove_prefix(before + part.size());
    return output_;
  }
  std::string finish() { return std::move(output_.append(unread_)); }

 private:
  std::string_view unread_;
  std::string output_;
};

}  // namespace vbc::io
