// Legacy VTK, as text and binary, with the cells of version 5.1 and of those before it.
#include <map>

#include "formats/formats.hpp"
#include "formats/volumes/mixed_reader.hpp"
#include "formats/volumes/vtk_normals.hpp"

namespace vbc::io {
namespace {

NumberType parse_type(std::string_view word) {
  static const std::map<std::string, NumberType> kTypes{
      {"float", {'f', 4}},         {"double", {'f', 8}},        {"int", kInt},
      {"unsigned_int", {'u', 4}},  {"vtkidtype", kInt},         {"long", {'i', 8}},
      {"unsigned_long", {'u', 8}}, {"short", {'i', 2}},         {"unsigned_short", {'u', 2}},
      {"signed_char", {'i', 1}},   {"vtktypeint8", {'i', 1}},   {"vtktypeint16", {'i', 2}},
      {"vtktypeuint16", {'u', 2}}, {"char", {'i', 1}},          {"unsigned_char", {'u', 1}},
      {"vtktypeint32", kInt},      {"vtktypeint64", {'i', 8}},  {"vtktypeuint8", {'u', 1}},
      {"vtktypeuint32", {'u', 4}}, {"vtktypeuint64", {'u', 8}}, {"vtktypefloat32", {'f', 4}},
      {"vtktypefloat64", {'f', 8}}};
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

class VtkParser {
 public:
  explicit VtkParser(std::string_view content) : reader_(content) {
    const std::string first = lower_case(reader_.line());
    if (!first.starts_with("# vtk")) fail("this is not a legacy VTK file: it does not start with '# vtk'");
    has_offsets_ = parse_number(first.substr(first.rfind(' ') + 1)).value_or(0) >= 5;
    reader_.line();  // the title
    if (lower_case(reader_.words().word()) == "binary") reader_.set_binary(true);
    while (!reader_.is_at_end() && read_section()) continue;
    if (cells_.starts.size() > 1) add_vtk_cells(cells_, 0, mesh_);
    for (size_t cell = 0; cell + 1 < cells_.starts.size(); ++cell) {
      if (cells_.types[cell] == kVtkPolyhedron)
        add_polyhedron(
            std::span(cells_.nodes).subspan(cells_.starts[cell], cells_.starts[cell + 1] - cells_.starts[cell]), 0,
            mesh_);
    }
    for (const int type : {2, 4, 7, 6}) cells_.append(poly_data_[type]);  // as VTK numbers them
    if (mesh_.has_extras && lower_case(reader_.unread()).find("normal") != std::string::npos) read_fields();
  }

  [[nodiscard]] std::string moved(std::string_view content, const Move& move) {
    std::vector<Vec3> vectors = move.vertices;
    const NormalTurner turner(move);
    for (auto& [normals, of_cells] : normals_) {
      turner.turn(normals, 0, of_cells ? &cells_ : nullptr);
      vectors.insert(vectors.end(), normals.begin(), normals.end());
    }
    return reader_.with_points(content, vectors);
  }

  [[nodiscard]] MeshData& mesh() { return mesh_; }

 private:
  /// Returns false at the fields, which follow all geometry.
  bool read_section() {
    static const std::map<std::string, int> kPolyData{
        {"vertices", 2}, {"lines", 4}, {"triangle_strips", 6}, {"polygons", 7}};
    TextReader line = reader_.words();
    const std::string keyword = lower_case(line.word());
    if (keyword == "point_data" || keyword == "cell_data") {
      mesh_.has_extras = true;
      start_fields(keyword, line);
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
      poly_data_[kind->second] = std::move(cells);
    } else if (keyword == "field") {
      read_field(line);
    } else if (keyword == "metadata") {
      skip_metadata();
    } else if (!keyword.empty()) {
      fail(quote(keyword), " is not a VTK keyword");
    }
    return true;
  }

  void start_fields(const std::string& keyword, TextReader& line) {
    of_cells_ = keyword == "cell_data";
    field_length_ = parse_integer(line.word()).value_or(0);
  }

  /// Finds the normals among them.
  void read_fields() {
    static const std::map<std::string, int> kWidths{{"vectors", 3},   {"normals", 3},    {"tensors", 9},
                                                    {"tensors6", 6},  {"global_ids", 1}, {"pedigree_ids", 1},
                                                    {"edge_flags", 1}};
    while (!reader_.is_at_end()) {
      TextReader line = reader_.words();
      const std::string keyword = lower_case(line.word());
      if (keyword == "point_data" || keyword == "cell_data") {
        start_fields(keyword, line);
      } else if (keyword == "field") {
        read_field(line);
      } else if (keyword == "metadata") {
        skip_metadata();
      } else if (keyword == "scalars") {
        const std::string_view name = line.word(), type = line.word();
        const int64_t width = parse_integer(line.word()).value_or(1);
        reader_.words();  // its lookup table
        read_array(names_normals(name), type, field_length_, width);
      } else if (keyword == "color_scalars" || keyword == "lookup_table" || keyword == "texture_coordinates") {
        line.word();
        const int64_t number = next_integer(line);
        const bool is_table = keyword == "lookup_table";
        read_array(false, keyword == "texture_coordinates" ? line.word() : "char", is_table ? number : field_length_,
                   is_table ? 4 : number);
      } else if (const auto width = kWidths.find(keyword); width != kWidths.end()) {
        const bool are_normals = names_normals(line.word()) || keyword == "normals";
        read_array(are_normals, line.word(), field_length_, width->second);
      } else if (!keyword.empty()) {
        fail(quote(keyword), " is not a VTK keyword");
      }
    }
  }

  void read_array(bool are_normals, std::string_view type, int64_t length, int64_t width) {
    last_width_ = width;
    if (type == "bit" && reader_.is_binary())
      return read_array(false, "char", (std::min<int64_t>(length, 1 << 30) * std::min<int64_t>(width, 1 << 30) + 7) / 8,
                        1);
    const size_t count = reader_.checked_count(length, width) * width;
    if (type == "string") {
      for (size_t item = 0; item < count; ++item) skip_string();
      return;
    }
    const NumberType numbers = parse_type(type == "bit" ? "char" : type);
    if (!are_normals || width != 3 || numbers.kind != 'f' || !mesh_.has_extras) {
      for (size_t item = 0; item < count; ++item) reader_.next(numbers);
      return;
    }
    std::vector<Vec3>& normals = normals_.emplace_back(std::vector<Vec3>(length), of_cells_).first;
    for (Vec3& normal : normals) normal = reader_.read_vector(numbers);
    mesh_.has_directions = true;
    if (!of_cells_) mesh_.normals = normals;
  }

  void read_points(TextReader& line) {
    last_width_ = 3;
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
        last_width_ = 1;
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

  void read_field(TextReader& line) {
    line.word();
    for (size_t left = reader_.checked_count(next_integer(line)); left > 0;) {
      TextReader heading = reader_.words();
      const std::string_view name = heading.word();
      if (lower_case(name) == "metadata") {
        skip_metadata();
        continue;
      }
      if (name != "NULL_ARRAY") {
        const int64_t width = next_integer(heading), length = next_integer(heading);
        read_array(names_normals(name), heading.word(), length, width);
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
    constexpr NumberType kByteType{'u', 1};
    const int64_t first = reader_.integer(kByteType);
    int64_t length = first % 64;
    for (int more = (8 >> (first / 64)) - 1; more > 0; --more) length = 256 * length + reader_.integer(kByteType);
    for (size_t left = reader_.checked_count(length); left > 0; --left) reader_.next(kByteType);
  }

  void skip_metadata() {
    for (std::string_view line; !(line = reader_.line()).empty();) {
      // A component without a name has an empty line, which does not end the block.
      for (int64_t component = 0; component < last_width_ && line == "COMPONENT_NAMES" && !reader_.is_at_end();
           ++component)
        reader_.line();
    }
  }

  MixedReader reader_;
  bool has_offsets_ = false;
  Eigen::Array3<int64_t> grid_{0, 0, 0};
  VtkCells cells_;
  std::map<int, VtkCells> poly_data_;                        // by type
  std::vector<std::pair<std::vector<Vec3>, bool>> normals_;  // and whether they are the cells'
  bool of_cells_ = false;
  int64_t field_length_ = 0, last_width_ = 1;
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
  MeshData mesh = std::move(VtkParser(source.content).mesh());
  add_cell_polygons(mesh);
  return mesh;
}

std::string move_vtk(const Source& source, const Move& move) {
  return VtkParser(source.content).moved(source.content, move);
}

std::string write_vtk(const MeshData& mesh) {
  std::string output = text("# vtk DataFile Version 4.2\nvbc\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ",
                            mesh.vertices.size(), " double");
  for (const Vec3& vertex : mesh.vertices) append_exactly(output += '\n', vertex);
  const VtkCells cells = to_vtk_cells(mesh);
  output += text("\nCELLS ", cells.types.size(), " ", cells.types.size() + cells.nodes.size());
  for (size_t cell = 0; cell < cells.types.size(); ++cell) {
    (output += '\n') += std::to_string(cells.starts[cell + 1] - cells.starts[cell]);
    for (int64_t at = cells.starts[cell]; at < cells.starts[cell + 1]; ++at)
      (output += ' ') += std::to_string(cells.nodes[at]);
  }
  output += text("\nCELL_TYPES ", cells.types.size());
  for (const int64_t type : cells.types) (output += '\n') += std::to_string(type);
  if (!mesh.normals.empty()) output += text("\nPOINT_DATA ", mesh.normals.size(), "\nNORMALS Normals double");
  for (const Vec3& normal : mesh.normals) append_vector(output += '\n', normal);
  return output + '\n';
}

}  // namespace vbc::io
