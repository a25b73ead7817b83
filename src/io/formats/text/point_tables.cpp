// Points as rows of text: CSV and XYZ, as programs and spreadsheets write them.
#include <algorithm>

#include "formats/formats.hpp"
#include "formats/text/table.hpp"

namespace vbc::io {
namespace {

using Cells = Table::Cells;

/// A table, and which of its columns hold what.
struct PointTable : Table {
  explicit PointTable(std::string_view content) : Table(content, {kPositionNames, kNumberedNames}) {
    // Under a header of other names, an index column is the one thing that would pass for a coordinate unnoticed.
    const int skipped = index_column() == 0 || find("") == 0 || find("name") == 0 ? 1 : 0;
    const int count = width() - skipped;
    const bool has_decimal_commas = separator() == ',' && content.find('.') == std::string_view::npos;
    if (!has_header() && (count == 7 || count == 9 || count == 10) && !has_decimal_commas && find_scanned(skipped))
      return;
    position = position_columns(*this, skipped);
    if (has_header()) {
      normal = find({"nx", "ny", "nz"});
      colour = find(kColourNames);
      if (std::ranges::min(colour) < 0) colour.fill(-1);  // then r is a radius, say
    } else if (width() - skipped == 6) {
      normal = {skipped + 3, skipped + 4, skipped + 5};
    }
  }

  /// A scanner puts an intensity, a colour and a normal after each point, in any order. Returns false if the first
  /// column counts the rows, and so is no coordinate.
  bool find_scanned(int first) {
    std::vector<bool> starts_normal(width() - 2, true), starts_colour = starts_normal;
    std::optional<int64_t> last;
    bool counts_rows = true;
    for_each_row([&](const TextReader& reader, const Cells& cells) {
      const std::optional<int64_t> index = parse_integer(cells[first]);
      counts_rows &= index && (!last || *index > *last);
      last = index;
      for (int column = first + 3; column + 2 < width(); ++column) {
        Vec3 three;
        for (int k = 0; k < 3; ++k) three[k] = reader.number(cells[column + k]);
        if (std::abs(three.norm() - 1) > 0.02 && !three.isZero()) starts_normal[column] = false;
        if (three.minCoeff() < 0 || three.maxCoeff() > 255 || three != three.array().round().matrix())
          starts_colour[column] = false;
      }
    });
    if (counts_rows) return false;
    position = {first, first + 1, first + 2};
    for (int column = width() - 3; column >= first + 3; --column) {
      Columns& found = starts_normal[column] ? normal : colour;
      if (found[0] >= 0 || (!starts_normal[column] && !starts_colour[column])) continue;
      found = {column, column + 1, column + 2};
      column -= 2;
    }
    return true;
  }

  [[nodiscard]] int dimension() const { return position[2] < 0 ? 2 : 3; }

  Columns position{}, normal{-1, -1, -1}, colour{-1, -1, -1};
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
  const PointTable table(source.content);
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
    read(table.position, mesh.vertices);
    read(table.normal, mesh.normals);
    read(table.colour, mesh.colours);
    if (decimal_comma && decimal_point) {
      reader.fail_here(
          "numbers have both points and commas, so one may mark thousands; save them without thousands separators");
    }
    check_vertex_count(mesh.vertices.size());
  });
  refuse_totals(mesh.vertices);
  // Unnamed columns past the third are colours in some programs' files. Normals have length one.
  if (std::ranges::any_of(mesh.normals, [](const Vec3& normal) { return normal.norm() > 1.8; }) &&
      mesh.colours.empty()) {
    std::swap(mesh.normals, mesh.colours);
  }
  return mesh;
}

std::string move_table(const Source& source, const Move& move) {
  const PointTable table(source.content);
  const auto& position = table.position;
  const std::vector<Vec3> normals = moved_normals(move.rest, move.vertices, move.jacobians, move.mirrors);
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
      const auto normal_axis = std::ranges::find(table.normal, column) - table.normal.begin();
      if (axis == 3 && (normal_axis == 3 || normals.empty())) continue;
      std::string number;
      axis < 3 ? append_moved(number, move.vertices[row][axis], move.rest.vertices[row][axis])
               : append_number(number, normals[row][normal_axis]);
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
