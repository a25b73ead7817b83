#include "assets/value_tables.hpp"

#include <algorithm>

#include "assets/mesh_file.hpp"
#include "formats/text/table.hpp"

namespace vbc::io {
namespace {

/// Empty unless the text is such a list.
std::vector<Vec3> hex_colours(std::string_view content) {
  std::vector<Vec3> colours;
  TextReader reader(content);
  for (std::string_view word; !(word = reader.word_on_any_line()).empty();) {
    if (word.size() != 7 || word[0] != '#' ||
        word.find_first_not_of("0123456789abcdefABCDEF", 1) != std::string_view::npos)
      return {};
    const int bits = std::stoi(std::string(word.substr(1)), nullptr, 16);
    colours.emplace_back(Vec3(bits >> 16, bits >> 8 & 255, bits & 255) / 255);
  }
  return colours;
}

/// Rows of red, green and blue from 0 to 1, or to 255 → from 0 to 1.
Points as_colours(const Points& rows) {
  if (rows.cols() != 3 || !(rows.array() >= 0 && rows.array() <= 255).all())
    fail("it has no vertex colours, and its rows are not red, green and blue from 0 to 1 or 255");
  MeshData list;
  list.vertices = list.colours = to_vectors(rows);
  list.tidy_attributes();
  return to_points(list.colours);
}

}  // namespace

Landmarks parse_landmarks(std::string_view content, Eigen::Index vertex_count) {
  const Table table(content, {kPositionNames, kNumberedNames});
  const Table::Columns position = position_columns(table, 1);
  // Under another name, the indices are the first column that is not a coordinate.
  int column = table.has_header() ? table.index_column() : 0;
  for (int other = 0; column < 0 && other < table.width(); ++other) {
    if (std::ranges::count(position, other) == 0) column = other;
  }
  if (column < 0) fail("it has no column for the vertices' indices; name one 'vertex'");
  const int dimension = position[2] < 0 ? 2 : 3;
  std::vector<int> vertices;
  std::vector<double> coordinates;
  table.for_each_row([&](const TextReader& reader, const Table::Cells& cells) {
    const double index = reader.number(cells[column]);
    if (index != std::floor(index) || index < 0 || index >= static_cast<double>(vertex_count))
      reader.fail_here(quote(cells[column]), " is not a vertex index: they count from 0, and the mesh has ",
                       vertex_count);
    vertices.push_back(static_cast<int>(index));
    for (int axis = 0; axis < dimension; ++axis) coordinates.push_back(reader.number(cells[position[axis]]));
  });
  return {vertices, Points::Map(coordinates.data(), std::ssize(vertices), dimension)};
}

Points parse_colours(std::string_view content) {
  if (const std::vector<Vec3> colours = hex_colours(content); !colours.empty()) return to_points(colours);
  const Table table(content, {kColourNames, kPositionNames, kNumberedNames});
  const Table::Columns columns = table.find(kColourNames);
  const bool is_named = std::ranges::max(columns) >= 0 && (table.find("x") < 0 || std::ranges::count(columns, -1) < 2);
  if (!is_named) {
    MeshData list = read_table({content});
    list.tidy_attributes();
    return list.colours.empty() ? as_colours(list.points()) : to_points(list.colours);
  }
  for (int channel = 0; channel < 3; ++channel) {
    if (columns[channel] < 0) fail("its header has no column for ", std::array{"red", "green", "blue"}[channel]);
  }
  std::vector<Vec3> rows;
  table.for_each_row([&](const TextReader& reader, const Table::Cells& cells) {
    rows.emplace_back(reader.number(cells[columns[0]]), reader.number(cells[columns[1]]),
                      reader.number(cells[columns[2]]));
  });
  return as_colours(to_points(rows));
}

}  // namespace vbc::io

namespace vbc {

Landmarks read_landmarks(const Path& path, Eigen::Index vertex_count) {
  return about_file(path, [&] { return io::parse_landmarks(io::decode_text(read_bytes(path)), vertex_count); });
}

Points read_colours(const Path& path) {
  if (const std::string extension = extension_of(path);
      extension == ".txt" || extension == ".csv" || extension == ".tsv" || extension == ".xyz")
    return about_file(path, [&] { return io::parse_colours(io::decode_text(read_bytes(path))); });
  const io::MeshData mesh = io::MeshFile(path).data();
  if (!mesh.colours.empty()) return to_points(mesh.colours);
  return about_file(path, [&] { return io::as_colours(mesh.polygon_count() > 0 ? Points() : mesh.points()); });
}

void write_table(const Path& path, const Points& rows) {
  std::string table;
  for (Eigen::Index index = 0; index < rows.size(); ++index) {
    io::append_number(table, static_cast<float>(rows.data()[index]));
    table += (index + 1) % rows.cols() == 0 ? '\n' : ',';
  }
  write_bytes(path, table);
}

}  // namespace vbc
