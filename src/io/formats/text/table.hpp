// Rows of text, as programs and spreadsheets write them. Points, colours and landmarks all come through this reader.
#pragma once

#include <array>
#include <functional>
#include <span>

#include "base/bytes/text.hpp"
#include "base/geometry/geometry.hpp"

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
  /// The names of the line above the numbers, also if that is no header. None unless there is such a line.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

  /// What a header has in brackets after a name, or in a row of units below it, in lower case.
  [[nodiscard]] std::string_view unit(int column) const {
    return column >= 0 && column < std::ssize(units_) ? std::string_view(units_[column]) : "";
  }

  /// The column that is named as the rows' numbers are, or -1.
  [[nodiscard]] int index_column() const;

  /// Calls visit(reader, cells) for each row of data. The reader is for errors and numbers. A last row that is
  /// labelled as a total is left out.
  void for_each_row(const std::function<void(const TextReader&, const Cells&)>& visit) const;

 private:
  void detect_separator(std::string_view record, std::string_view above);
  [[nodiscard]] bool read_units(std::string_view record);
  [[nodiscard]] bool is_numbered_name(std::string_view line) const;
  void read_names(std::string_view record);

  std::string_view content_;
  const char* first_row_ = nullptr;
  char separator_ = '\0';
  int width_ = 0;
  bool has_header_ = false;
  std::vector<std::string> names_;  // without a header, those of the line above the numbers, if it is as wide
  std::vector<std::string> units_;
};

constexpr Table::Names kPositionNames{"x", "y", "z"}, kColourNames{"r", "g", "b"}, kNumberedNames{"0", "1", "2"};

/// A cell as the text that was meant. Throws Error unless it is UTF-8.
std::string cell_text(std::string_view cell);

/// Throws Error if the last of these points is the sum of the others, as under a spreadsheet's columns.
void refuse_totals(std::span<const Vec3> points);

/// Where a table has its coordinates. Without a header they follow the first `skipped` columns.
Table::Columns position_columns(const Table& table, int skipped);

}  // namespace vbc::io
