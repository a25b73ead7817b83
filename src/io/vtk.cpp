// Legacy VTK, as text and binary, with the cells of version 5.1 and of those before it.
#include <map>

#include "io/formats.hpp"
#include "io/mixed_reader.hpp"
#include "io/vtk_cells.hpp"

namespace vbc::io {
namespace {

constexpr NumberType kInt{'i', 4};

NumberType parse_type(std::string_view word) {
  static const std::map<std::string, NumberType> kTypes{
      {"float", {'f', 4}},         {"double", {'f', 8}},         {"int", kInt},
      {"unsigned_int", {'u', 4}},  {"vtkidtype", kInt},          {"long", {'i', 8}},
      {"unsigned_long", {'u', 8}}, {"short", {'i', 2}},          {"unsigned_short", {'u', 2}},
      {"char", {'i', 1}},          {"unsigned_char", {'u', 1}},  {"vtktypeint32", kInt},
      {"vtktypeint64", {'i', 8}},  {"vtktypeuint8", {'u', 1}},   {"vtktypeuint32", {'u', 4}},
      {"vtktypeuint64", {'u', 8}}, {"vtktypefloat32", {'f', 4}}, {"vtktypefloat64", {'f', 8}}};
  const auto found = kTypes.find(lower_case(word));
  if (found == kTypes.end()) fail(quote(word), " is not a VTK type of numbers");
  return found->second;
}

int64_t next_integer(TextReader& line) {
  const std::string_view word = line.word();
  const std::optional<int64_t> number = parse_integer(word);
  if (!number) fail(quote(word), " is not a count");
  return *number;
}

class Parser {
 public:
  explicit Parser(std::string_view content) : reader_(content) {
    const std::string first = lower_case(reader_.line());
    if (!first.starts_with("# vtk")) fail("this is not a legacy VTK file: it does not start with '# vtk'");
    has_offsets_ = parse_number(first.substr(first.rfind(' ') + 1)).value_or(0) >= 5;
    reader_.line();  // the title
    if (lower_case(reader_.words().word()) == "binary") reader_.set_binary(true);
    while (!reader_.is_at_end() && read_section()) continue;
    if (cells_.starts.size() > 1) add_vtk_cells(cells_, 0, mesh_);
  }

  [[nodiscard]] MeshData& mesh() { return mesh_; }
  [[nodiscard]] const MixedReader& reader() const { return reader_; }

 private:
  /// Returns false at the fields, which follow all geometry.
  bool read_section() {
    static const std::map<std::string, int> kPolyData{
        {"vertices", 2}, {"lines", 4}, {"triangle_strips", 6}, {"polygons", 7}};
    TextReader line = reader_.words();
    const std::string keyword = lower_case(line.word());
    if (keyword == "point_data" || keyword == "cell_data") {
      mesh_.has_extras = true;
      return false;
    }
    if (keyword == "dataset") {
      const std::string kind = lower_case(line.word());
      if (kind == "structured_points" || kind == "rectilinear_grid")
        fail("a ", kind, " has no points of its own to move; save it as a structured or unstructured grid");
    } else if (keyword == "dimensions") {
      for (int64_t& count : grid_) count = next_integer(line);
    } else if (keyword == "points") {
      read_points(line);
    } else if (keyword == "cells") {
      cells_ = read_cells(line);
    } else if (keyword == "cell_types") {
      cells_.types = read_integers(next_integer(line), kInt);
    } else if (const auto kind = kPolyData.find(keyword); kind != kPolyData.end()) {
      VtkCells cells = read_cells(line);
      cells.types.assign(std::max<size_t>(cells.starts.size(), 1) - 1, kind->second);
      add_vtk_cells(cells, 0, mesh_);
    } else if (keyword == "field") {
      skip_field(line);
    } else if (keyword == "metadata") {
      skip_metadata();
    } else if (!keyword.empty()) {
      fail(quote(keyword), " is not a VTK keyword");
    }
    return true;
  }

  void read_points(TextReader& line) {
    const size_t count = reader_.checked_count(next_integer(line), 3);
    const NumberType type = parse_type(line.word());
    for (size_t point = 0; point < count; ++point) reader_.read_point(type, mesh_);
    if (grid_.minCoeff() > 0) add_grid_cells();
  }

  void add_grid_cells() {
    if (grid_.cast<double>().prod() != static_cast<double>(mesh_.vertices.size()))
      fail("its dimensions do not fit its points");
    std::vector<int64_t> strides, counts;
    for (int axis = 0; axis < 3; ++axis) {
      if (grid_[axis] == 1) continue;
      strides.push_back(grid_.head(axis).prod());
      counts.push_back(grid_[axis]);
    }
    constexpr std::array kShapes{CellShape::line, CellShape::quad, CellShape::hexahedron};
    for (int64_t point = 0; point < grid_.prod() && !strides.empty(); ++point) {
      std::vector<int64_t> nodes{point};
      for (size_t axis = 0; axis < strides.size() && point / strides[axis] % counts[axis] + 1 < counts[axis]; ++axis) {
        for (size_t k = 0, half = nodes.size(); k < half; ++k)
          nodes.push_back(nodes[axis == 1 ? 1 - k : k] + strides[axis]);
      }
      if (nodes.size() == size_t{1} << strides.size()) add_cell(kShapes.at(strides.size() - 1), nodes, mesh_);
    }
  }

  std::vector<int64_t> read_integers(int64_t count, NumberType type) {
    std::vector<int64_t> values(reader_.checked_count(count));
    for (int64_t& value : values) value = reader_.integer(type);
    return values;
  }

  VtkCells read_cells(TextReader& line) {
    const int64_t count = next_integer(line), size = next_integer(line);
    VtkCells cells;
    if (has_offsets_) {
      for (const auto& [array, length] : {std::pair(&cells.starts, count), std::pair(&cells.nodes, size)}) {
        TextReader heading = reader_.words();
        if (lower_case(heading.word()) == "metadata") {
          skip_metadata();
          (heading = reader_.words()).word();
        }
        *array = read_integers(length, parse_type(heading.word()));
      }
      return cells;
    }
    for (size_t left = reader_.checked_count(count); left > 0; --left) {
      for (const int64_t node : read_integers(reader_.integer(kInt), kInt)) cells.nodes.push_back(node);
      cells.starts.push_back(std::ssize(cells.nodes));
    }
    return cells;
  }

  void skip_field(TextReader& line) {
    line.word();
    for (size_t left = reader_.checked_count(next_integer(line)); left > 0;) {
      TextReader heading = reader_.words();
      if (lower_case(heading.word()) == "metadata") {
        skip_metadata();
        continue;
      }
      const size_t width = reader_.checked_count(next_integer(heading));
      const size_t count = width * reader_.checked_count(next_integer(heading), static_cast<int64_t>(width));
      const std::string_view type = heading.word();
      if (type == "string") {
        for (size_t item = 0; item < count; ++item) skip_string();
      } else {
        const NumberType numbers = parse_type(type);
        for (size_t item = 0; item < count; ++item) reader_.next(numbers);
      }
      --left;
    }
  }

  /// In a binary file a string follows its length, whose top two bits say whether that takes 8, 4, 2 or 1 bytes.
  void skip_string() {
    if (!reader_.is_binary()) {
      reader_.line();
      return;
    }
    constexpr NumberType kByte{'u', 1};
    const int64_t first = reader_.integer(kByte);
    int64_t length = first % 64;
    for (int more = (8 >> (first / 64)) - 1; more > 0; --more) length = 256 * length + reader_.integer(kByte);
    for (size_t left = reader_.checked_count(length); left > 0; --left) reader_.next(kByte);
  }

  void skip_metadata() {
    while (!reader_.line().empty()) continue;
  }

  MixedReader reader_;
  bool has_offsets_ = false;
  Eigen::Array3<int64_t> grid_{0, 0, 0};
  VtkCells cells_;
  MeshData mesh_;
};

}  // namespace

bool is_text_vtk(std::string_view bytes) {
  MixedReader reader(bytes.substr(0, 1024));
  reader.line();
  reader.line();
  return lower_case(reader.words().word()) != "binary";
}

MeshData read_vtk(const Source& source) {
  MeshData mesh = std::move(Parser(source.content).mesh());
  add_cell_polygons(mesh);
  return mesh;
}

std::string move_vtk(const Source& source, const Move& move) {
  return Parser(source.content).reader().with_points(source.content, move.vertices);
}

std::string write_vtk(const MeshData& mesh) {
  std::string output = text("# vtk DataFile Version 4.2\nvbc\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ",
                            mesh.vertices.size(), " double");
  for (const Vec3& vertex : mesh.vertices) append_vector(output += '\n', vertex);
  const VtkCells cells = to_vtk_cells(mesh);
  output += text("\nCELLS ", cells.types.size(), " ", cells.types.size() + cells.nodes.size());
  for (size_t cell = 0; cell < cells.types.size(); ++cell) {
    (output += '\n') += std::to_string(cells.starts[cell + 1] - cells.starts[cell]);
    for (int64_t at = cells.starts[cell]; at < cells.starts[cell + 1]; ++at)
      (output += ' ') += std::to_string(cells.nodes[at]);
  }
  output += text("\nCELL_TYPES ", cells.types.size());
  for (const int64_t type : cells.types) (output += '\n') += std::to_string(type);
  return output + '\n';
}

}  // namespace vbc::io
