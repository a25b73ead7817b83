#include "formats/text/table.hpp"

#include <algorithm>

namespace vbc::io {
namespace {

using Cells = Table::Cells;
constexpr char kBlanks = ' ';

/// Without their quotes, and without empty ones at the end. Each is a view into the line.
void split_cells(std::string_view line, char separator, Cells& cells) {
  cells.clear();
  const auto add = [&](std::string_view cell) {
    cell = trim(cell);
    const bool in_quotes = cell.size() >= 2 && cell.front() == '"' && cell.back() == '"';
    cells.push_back(in_quotes ? trim(cell.substr(1, cell.size() - 2)) : cell);
  };
  if (separator == kBlanks) {
    TextReader words(line);
    for (words.next_line(); !words.rest().empty();) add(words.word());
    return;
  }
  bool in_quotes = false;
  size_t start = 0;
  for (size_t at = 0; at <= line.size(); ++at) {
    // Only a cell that starts with a quote is quoted.
    if (at < line.size() && line[at] == '"' && line[line.find_first_not_of(' ', start)] == '"') in_quotes = !in_quotes;
    if (at < line.size() && (in_quotes || line[at] != separator)) continue;
    add(line.substr(start, at - start));
    start = at + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
}

/// A spreadsheet's errors, such as #N/A and #DIV/0!, look like comments, but their rows must not vanish.
bool is_error(std::string_view line) {
  const std::string_view cell = trim(line.substr(0, line.find_first_of(",;|\t ")));
  return cell.starts_with('#') && (cell.ends_with('!') || cell.ends_with('?') || cell == "#N/A" || cell == "#NV");
}

bool is_comment(std::string_view line) { return line.starts_with('#') && !is_error(line); }

/// "(mm)" and "[ mm ]" give "mm".
std::string unit_in(std::string_view cell) {
  const size_t start = cell.find_first_of("([");
  return start == std::string_view::npos
             ? ""
             : lower_case(trim(cell.substr(start + 1, cell.find_first_of(")]") - start - 1)));
}

bool is_total_label(std::string_view cell) {
  std::string word = lower_case(cell);
  if (word.ends_with(':')) word.pop_back();
  constexpr std::array kWords{"total",   "totals",   "grand total", "subtotal", "sum",   "summe",
                              "gesamt",  "ergebnis", "totale",      "totaal",   "somme", "suma",
                              "average", "mean",     "σ",           "Σ",        "合計",  "合计"};
  return std::ranges::count(kWords, word) > 0;
}

size_t count_numbers(const Cells& cells) {
  return std::ranges::count_if(cells, [](std::string_view cell) { return parse_number(cell).has_value(); });
}

/// The letters that name a column: "X (mm)", "//x" and "Points:0" all give "x".
std::string column_name(std::string_view cell) {
  std::string name = lower_case(trim(cell.substr(0, cell.find_first_of("([\r\n"))));
  name.erase(0, name.find_first_not_of("/# "));
  if (name.size() == 8 && name.starts_with("points:") && name[7] >= '0' && name[7] <= '2')
    return {static_cast<char>('x' + name[7] - '0')};
  for (const auto& [long_name, short_name] : {std::pair("red", "r"), std::pair("green", "g"), std::pair("blue", "b")}) {
    if (name == long_name) return short_name;
  }
  return name;
}

/// Whether a cell starts with a quote that the text does not close. A quote within a cell, as in 5" pipe, opens
/// nothing.
bool ends_in_quotes(std::string_view text, bool in_quotes) {
  bool at_start = !in_quotes;
  for (size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (in_quotes && letter == '"' && text.substr(at + 1).starts_with('"')) {
      ++at;
    } else if (letter == '"') {
      in_quotes = !in_quotes && at_start;
    }
    if (letter != ' ') at_start = !in_quotes && std::string_view(",;|\t").find(letter) != std::string_view::npos;
  }
  return in_quotes;
}

/// The reader's line, along with the later ones that a quoted cell runs into. The reader moves to the last of them.
std::string_view read_record(TextReader& reader) {
  const std::string_view first = reader.whole_line();
  if (first.find('"') == std::string_view::npos || !ends_in_quotes(first, false)) return first;
  const TextReader start = reader;
  do {
    if (!reader.next_line()) start.fail_here("a quote is never closed");
  } while (ends_in_quotes(reader.whole_line(), true));
  return {first.data(), reader.whole_line().data() + reader.whole_line().size()};
}

}  // namespace

Table::Table(std::string_view content, std::initializer_list<Names> known) : content_(content) {
  // Whatever precedes the first row of numbers is a title or the header.
  std::vector<std::string_view> above;
  for (TextReader reader(content); separator_ == '\0';) {
    if (!reader.next_line()) fail("it has no row with two or three numbers");
    const bool is_remark = is_comment(reader.rest());
    above.push_back(is_remark ? reader.whole_line() : read_record(reader));
    if (!is_remark) detect_separator(above.back(), above.size() > 1 ? above[above.size() - 2] : "");
  }
  first_row_ = above.back().data();
  above.pop_back();
  auto record = above.rbegin();
  for (; record != above.rend() && !has_header_; ++record) {
    read_names(*record);
    has_header_ = std::ranges::any_of(known, [&](const Names& names) {
      return std::ranges::count(find(names), -1) <= 1 && (names != kNumberedNames || names_[0].empty());
    });
  }
  if (has_header_) {
    width_ = static_cast<int>(names_.size());
    // Only units may come between the header and the data, so that a broken first row is not passed over.
    auto next = record.base() + 1;
    while (next != above.end() && read_units(*next)) ++next;
    if (next != above.end()) first_row_ = next->data();
    return;
  }
  for (; !above.empty() && is_error(above.back()); above.pop_back()) first_row_ = above.back().data();
  if (!above.empty()) read_names(above.back());
  if (std::ssize(names_) != width_) names_.clear();
}

/// Commas come last, since they are decimal marks wherever something else separates.
void Table::detect_separator(std::string_view record, std::string_view above) {
  Cells cells;
  for (const char separator : {';', '\t', '|', kBlanks, ','}) {
    split_cells(record, separator, cells);
    const size_t numbers = count_numbers(cells);
    if (numbers < 2) continue;
    // Among blanks, a title such as "scan 3 of 12" must not pass for a row. One with names has a header above it.
    if (separator == kBlanks && numbers + 1 < cells.size()) {
      Cells names;
      split_cells(above, separator, names);
      if (names.size() < cells.size() || std::ranges::count(names, "x", column_name) != 1) continue;
    }
    if (separator == kBlanks && std::ranges::any_of(cells, [](std::string_view cell) { return cell.ends_with(','); }))
      continue;
    // A data frame's default header, ",0,1,2", numbers the columns.
    if (cells[0].empty() && cells[1] == "0" && cells[2] == "1") return;
    separator_ = separator;
    width_ = static_cast<int>(cells.size());
    return;
  }
}

void Table::read_names(std::string_view record) {
  Cells cells;
  split_cells(record.substr(record.starts_with('#') ? 1 : 0), separator_, cells);
  names_.clear();
  std::ranges::transform(cells, std::back_inserter(names_), column_name);
  units_.clear();
  std::ranges::transform(cells, std::back_inserter(units_), unit_in);
}

/// Returns whether it is a row of units, or a rule.
bool Table::read_units(std::string_view record) {
  constexpr std::array kUnits{"mm",     "cm",      "m",  "km",  "um",     "µm",      "nm",    "in",
                              "inch",   "ft",      "px", "deg", "degree", "degrees", "°",     "rad",
                              "radian", "radians", "s",  "%",   "meter",  "meters",  "metre", "metres"};
  Cells cells;
  split_cells(record, separator_, cells);
  std::vector<std::string> units = units_;
  for (size_t column = 0; column < cells.size(); ++column) {
    const std::string_view cell = cells[column];
    if (cell.find_first_not_of("-=_:+ ") == std::string_view::npos) continue;
    const std::string unit = cell.starts_with('(') || cell.starts_with('[') ? unit_in(cell) : lower_case(cell);
    if (column >= units.size() || (unit == lower_case(cell) && std::ranges::count(kUnits, unit) == 0)) return false;
    units[column] = unit;
  }
  units_ = std::move(units);
  return true;
}

/// Under a first column of names, "#3 tip" starts a row, and "# tip" a comment.
bool Table::is_numbered_name(std::string_view line) const {
  if (!has_header_ || find("name") != 0 || line.size() < 2 || line[1] == ' ' || line[1] == '#') return false;
  Cells cells;
  split_cells(line, separator_, cells);
  return std::ssize(cells) <= width_ && count_numbers(cells) >= 2;
}

int Table::find(std::string_view name) const {
  const auto found = std::ranges::find(names_, name);
  return found == names_.end() ? -1 : static_cast<int>(found - names_.begin());
}

int Table::index_column() const {
  for (const char* name : {"vertex", "vertex_index", "vertex index", "vertex_id", "vertex id", "index", "idx", "id"}) {
    if (find(name) >= 0) return find(name);
  }
  return -1;
}

void Table::for_each_row(const std::function<void(const TextReader&, const Cells&)>& visit) const {
  Cells cells;
  for (TextReader reader(content_); reader.next_line();) {
    if (reader.whole_line().data() < first_row_ || (is_comment(reader.rest()) && !is_numbered_name(reader.rest())))
      continue;
    split_cells(read_record(reader), separator_, cells);
    if (cells.empty()) continue;
    // Only a row near the end is worth the look.
    if (reader.unread().size() < 1000 && reader.unread().find_first_of("0123456789") == std::string_view::npos &&
        std::ranges::any_of(cells, is_total_label))
      continue;
    if (has_header_ ? std::ssize(cells) > width_ : std::ssize(cells) != width_) {
      reader.fail_here(
          "this row has ", counted(cells.size(), "value", "values"), " where the first has ", width_,
          separator_ == ',' ? "; if commas are decimal marks here, separate the values with semicolons" : "");
    }
    cells.resize(width_);
    visit(reader, cells);
  }
}

std::string cell_text(std::string_view cell) {
  // A spreadsheet doubles a quote within quotes, and an apostrophe keeps it from taking text for a formula.
  if (cell.size() > 1 && cell[0] == '\'' && std::string_view("=+-@'").find(cell[1]) != std::string_view::npos)
    cell.remove_prefix(1);
  std::string meant;
  for (size_t at = 0; at < cell.size(); at += cell.substr(at).starts_with("\"\"") ? 2 : 1) meant += cell[at];
  return checked_name(meant);
}

void refuse_totals(std::span<const Vec3> points) {
  // A few corners of a grid add up by chance.
  if (points.size() < 4 ||
      (points.size() < 9 && points.back() == points.back().array().round().matrix() && points.back().maxCoeff() <= 2))
    return;
  Vec3 sum = Vec3::Zero(), largest = sum;
  for (const Vec3& point : points.first(points.size() - 1)) {
    sum += point;
    largest = largest.cwiseMax(point.cwiseAbs());
  }
  if ((sum - points.back()).norm() < 1e-3 * sum.norm() && (sum.cwiseAbs().array() > 1.01 * largest.array()).any())
    fail("its last row is the sum of those above; remove it if it is a row of totals");
}

Table::Columns position_columns(const Table& table, int skipped) {
  if (table.has_header()) {
    const Table::Columns named = table.find(kPositionNames),
                         columns = named == Table::Columns{-1, -1, -1} ? table.find(kNumberedNames) : named;
    if (columns[0] < 0 || columns[1] < 0) fail("its header has no column ", columns[0] < 0 ? "x" : "y");
    return columns;
  }
  const int count = table.width() - skipped;
  // Six values between commas could as well be three with decimal commas.
  if (count != 2 && count != 3 && (count != 6 || table.separator() == ',')) {
    fail("its rows have ", table.width(),
         " values, so it is unclear which are the coordinates; add a header that names x, y and z",
         table.separator() == ',' ? ", or use semicolons if the commas are decimal marks" : "");
  }
  return {skipped, skipped + 1, count > 2 ? skipped + 2 : -1};
}

}  // namespace vbc::io
