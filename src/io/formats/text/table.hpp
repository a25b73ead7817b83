// Rows of text, as programs and spreadsheets write them. Points, colours and landmarks all come through this reader.
#pragma once

#include <array>
#include <functional>
#include <span>

#include "base/bytes/text.hpp"

namespace vbc::io {

class Table {
 public:
  /// Without their quotes. Each is a view into the content.
  using Cells = std::vector<std::string_view>;
  using Names = std::array<std::string_view, 3>;
  /// -1 for one that is absent.
  using Columns = std::array<int, 3>;

  /// Its header is the last line above the numbers that has two of any of those sets of names.
  Table(std::string_view content, std::initializer_list<Names> known);

  [[nodiscard]] bool has_header() const { return has_header_; }
  [[nodiscard]] int width() const { return width_; }
  [[nodiscard]] char separator() const { return separator_; }
  /// Names are in lower case and without units. Red, green and blue are r, g and b, and ParaView's points are x, y, z.
  [[nodiscard]] int find(std::string_view name) const;
  [[nodiscard]] Columns find(const Names& names) const { return {find(names[0]), find(names[1]), find(names[2])}; }
  /// The column that is named as the rows' numbers are, or -1.
  [[nodiscard]] int index_column() const;

  /// Calls visit(reader, cells) for each row of data. The reader is for errors and numbers.
  void for_each_row(const std::function<void(const TextReader&, const Cells&)>& visit) const;

 private:
  void detect_separator(std::string_view record);
  void read_names(std::string_view record);

  std::string_view content_;
  const char* first_row_ = nullptr;
  char separator_ = '\0';
  int width_ = 0;
  bool has_header_ = false;
  std::vector<std::string> names_;  // without a header, those of the line above the numbers, if it is as wide
};

constexpr Table::Names kPositionNames{"x", "y", "z"}, kColourNames{"r", "g", "b"}, kNumberedNames{"0", "1", "2"};

/// Where a table has its coordinates. Without a header they follow the first `skipped` columns.
Table::Columns position_columns(const Table& table, int skipped);

}  // namespace vbc::io
