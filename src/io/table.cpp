// Points as rows of text: CSV and XYZ, as programs and spreadsheets write them.
#include <algorithm>

#include "io/formats.hpp"
#include "io/landmarks.hpp"
#include "io/text.hpp"

namespace vbc::io {
namespace {

using Cells = std::vector<std::string_view>;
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
    if (at < line.size() && line[at] == '"') in_quotes = !in_quotes;
    if (at < line.size() && (in_quotes || line[at] != separator)) continue;
    add(line.substr(start, at - start));
    start = at + 1;
  }
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
}

/// A spreadsheet's errors, such as #N/A and #DIV/0!, look like comments, but their rows must not vanish.
bool is_comment(std::string_view line) {
  const std::string_view cell = line.substr(0, line.find_first_of(",;|\t "));
  return cell.starts_with('#') && !cell.ends_with('!') && !cell.ends_with('?') && cell != "#N/A" && cell != "#NV";
}

size_t count_numbers(const Cells& cells) {
  return std::ranges::count_if(cells, [](std::string_view cell) { return parse_number(cell).has_value(); });
}

/// The letters that name a column: "X (mm)", "//x" and "Points:0" all give "x".
std::string column_name(std::string_view cell) {
  std::string name = lower_case(trim(cell.substr(0, cell.find_first_of("(["))));
  name.erase(0, name.find_first_not_of("/# "));
  if (name.size() == 8 && name.starts_with("points:") && name[7] >= '0' && name[7] <= '2')
    return {static_cast<char>('x' + name[7] - '0')};
  for (const auto& [long_name, short_name] : {std::pair("red", "r"), std::pair("green", "g"), std::pair("blue", "b")}) {
    if (name == long_name) return short_name;
  }
  return name;
}

class Table {
 public:
  /// With `indexed`, the first column is never a coordinate.
  explicit Table(std::string_view content, bool indexed = false) : content_(content) {
    // Whatever precedes the first row of numbers is a title or the header.
    std::vector<std::string_view> above;
    for (TextReader reader(content); separator_ == '\0'; above.push_back(reader.whole_line())) {
      if (!reader.next_line()) fail("it has no row with two or three numbers");
      first_row_ = reader.whole_line().data();
      if (!is_comment(reader.rest())) detect_separator(reader.whole_line());
    }
    above.pop_back();
    if (std::none_of(above.rbegin(), above.rend(), [&](std::string_view line) { return read_header(line); }))
      guess_columns(above, indexed);
  }

  [[nodiscard]] int dimension() const { return position_[2] < 0 ? 2 : 3; }
  [[nodiscard]] const std::array<int, 3>& position() const { return position_; }
  [[nodiscard]] const std::array<int, 3>& normal() const { return normal_; }
  [[nodiscard]] const std::array<int, 3>& colour() const { return colour_; }

  /// Calls visit(reader, cells) for each row of data.
  template <class Visit>
  void for_each_row(const Visit& visit) const {
    Cells cells;
    for (TextReader reader(content_); reader.next_line();) {
      if (reader.whole_line().data() < first_row_ || is_comment(reader.rest())) continue;
      split_cells(reader.whole_line(), separator_, cells);
      if (cells.empty()) continue;
      if (named_ ? cells.size() > width_ : cells.size() != width_) {
        reader.fail_here(
            "this row has ", counted(cells.size(), "value", "values"), " where the first has ", width_,
            separator_ == ',' ? "; if commas are decimal marks here, separate the values with semicolons" : "");
      }
      cells.resize(width_);
      visit(reader, cells);
    }
  }

 private:
  /// Commas come last, since they are decimal marks wherever something else separates.
  void detect_separator(std::string_view line) {
    Cells cells;
    for (const char separator : {';', '\t', '|', kBlanks, ','}) {
      split_cells(line, separator, cells);
      const size_t numbers = count_numbers(cells);
      // Among blanks, a title such as "scan 3 of 12" must not pass for a row.
      if (numbers < 2 || (separator == kBlanks && numbers + 1 < cells.size())) continue;
      if (separator == kBlanks && std::ranges::any_of(cells, [](std::string_view cell) { return cell.ends_with(','); }))
        continue;
      // A data frame's default header, ",0,1,2", numbers the columns.
      if (cells[0].empty() && cells[1] == "0" && cells[2] == "1") return;
      separator_ = separator;
      width_ = cells.size();
      return;
    }
  }

  bool read_header(std::string_view line) {
    Cells cells;
    split_cells(line.substr(line.starts_with('#') ? 1 : 0), separator_, cells);
    std::vector<std::string> names;
    std::ranges::transform(cells, std::back_inserter(names), column_name);
    const auto find = [&](const std::array<const char*, 3>& wanted) {
      std::array<int, 3> columns{};
      std::ranges::transform(wanted, columns.begin(), [&](const char* name) {
        const auto found = std::ranges::find(names, name);
        return found == names.end() ? -1 : static_cast<int>(found - names.begin());
      });
      return columns;
    };
    position_ = find({"x", "y", "z"});
    if (names.size() > 2 && names[0].empty() && names[1] == "0") position_ = find({"0", "1", "2"});
    if (position_[1] < 0) position_ = find({"r", "g", "b"});  // a list of colours
    if (position_[0] < 0 || position_[1] < 0) return false;
    normal_ = find({"nx", "ny", "nz"});
    colour_ = find({"r", "g", "b"});
    named_ = true;
    width_ = names.size();
    return true;
  }

  void guess_columns(const std::vector<std::string_view>& above, bool indexed) {
    // A header of other names: an index column is the one thing that would pass for a coordinate unnoticed.
    Cells cells;
    if (!above.empty()) split_cells(above.back(), separator_, cells);
    const std::string first = cells.size() == width_ ? column_name(cells[0]) : "?";
    const int start =
        indexed || first.empty() || first == "id" || first == "index" || first == "vertex" || first == "name" ? 1 : 0;
    const size_t count = width_ - start;
    // Six values between commas could as well be three with decimal commas.
    const bool has_normals = count == 6 && separator_ != ',';
    if (count != 2 && count != 3 && !has_normals) {
      fail("its rows have ", width_,
           " values, so it is unclear which are the coordinates; add a header that names x, y and z",
           separator_ == ',' ? ", or use semicolons if the commas are decimal marks" : "");
    }
    position_ = {start, start + 1, count > 2 ? start + 2 : -1};
    if (has_normals) normal_ = {start + 3, start + 4, start + 5};
  }

  std::string_view content_;
  const char* first_row_ = nullptr;
  char separator_ = '\0';
  size_t width_ = 0;
  bool named_ = false;
  std::array<int, 3> position_{-1, -1, -1}, normal_{-1, -1, -1}, colour_{-1, -1, -1};
};

std::string write_rows(const MeshData& mesh, char separator) {
  std::string output;
  for (const Vec3& vertex : mesh.vertices) {
    append_vector(output, vertex, separator, mesh.columns);
    output += '\n';
  }
  return output;
}

}  // namespace

MeshData read_table(const Source& source) {
  const Table table(source.content);
  MeshData mesh;
  mesh.columns = table.dimension();
  bool decimal_comma = false, decimal_point = false;
  table.for_each_row([&](const TextReader& reader, const Cells& cells) {
    const auto read = [&](const std::array<int, 3>& columns, std::vector<Vec3>& vectors) {
      if (columns[0] < 0 || columns[1] < 0) return;
      Vec3& vector = vectors.emplace_back(Vec3::Zero());
      for (int axis = 0; axis < 3 && columns[axis] >= 0; ++axis) {
        const std::string_view cell = cells[columns[axis]];
        vector[axis] = reader.number(cell);
        decimal_comma |= cell.find(',') != std::string_view::npos;
        decimal_point |= cell.find('.') != std::string_view::npos;
      }
    };
    read(table.position(), mesh.vertices);
    read(table.normal(), mesh.normals);
    read(table.colour(), mesh.colours);
    if (decimal_comma && decimal_point) {
      reader.fail_here(
          "numbers have both points and commas, so one may mark thousands; save them without thousands separators");
    }
    check_vertex_count(mesh.vertices.size());
  });
  // Unnamed columns past the third are colours in some programs' files. Normals have length one.
  if (std::ranges::any_of(mesh.normals, [](const Vec3& normal) { return normal.norm() > 1.8; }) &&
      mesh.colours.empty()) {
    std::swap(mesh.normals, mesh.colours);
  }
  return mesh;
}

Landmarks read_landmarks(std::string_view content, Eigen::Index vertex_count) {
  const Table table(content, true);
  if (table.position()[0] == 0) fail("its first column must be the vertices' indices");
  std::vector<int> vertices;
  std::vector<double> coordinates;
  table.for_each_row([&](const TextReader& reader, const Cells& cells) {
    const double index = reader.number(cells[0]);
    if (index != std::floor(index) || index < 0 || index >= static_cast<double>(vertex_count)) {
      reader.fail_here(quoted(cells[0]), " is not a vertex index: they count from 0, and the mesh has ", vertex_count);
    }
    vertices.push_back(static_cast<int>(index));
    for (int axis = 0; axis < table.dimension(); ++axis)
      coordinates.push_back(reader.number(cells[table.position()[axis]]));
  });
  return {vertices, Points::Map(coordinates.data(), std::ssize(vertices), table.dimension())};
}

std::string move_table(const Source& source, const Move& move) {
  const Table table(source.content);
  const auto& position = table.position();
  const std::vector<Vec3> normals = moved_normals(move.rest, move.vertices, move.jacobians);
  Splicer splicer(source.content);
  bool decimal_comma = false;
  table.for_each_row([&](const TextReader& /*reader*/, const Cells& cells) {
    for (int axis = 0; axis < table.dimension(); ++axis)
      decimal_comma |= cells[position[axis]].find(',') != std::string_view::npos;
  });
  decimal_comma &= source.content.find(';') != std::string_view::npos;  // elsewhere a new comma could split a cell
  size_t row = 0;
  table.for_each_row([&](const TextReader& /*reader*/, const Cells& cells) {
    for (int column = 0; column < static_cast<int>(cells.size()); ++column) {
      const auto axis = std::ranges::find(position, column) - position.begin();
      const auto normal_axis = std::ranges::find(table.normal(), column) - table.normal().begin();
      if (axis == 3 && (normal_axis == 3 || normals.empty())) continue;
      std::string number;
      append_number(number, axis < 3 ? move.vertices[row][axis] : normals[row][normal_axis]);
      if (decimal_comma) std::ranges::replace(number, '.', ',');
      splicer.replace(cells[column]) += number;
    }
    ++row;
  });
  return splicer.finish();
}

std::string write_csv(const MeshData& mesh) { return write_rows(mesh, ','); }
std::string write_tsv(const MeshData& mesh) { return write_rows(mesh, '\t'); }
std::string write_xyz(const MeshData& mesh) { return write_rows(mesh, ' '); }

}  // namespace vbc::io
