// Gmsh's MSH, versions 2 and 4, as text and binary.
#include <algorithm>
#include <unordered_map>

#include "formats/formats.hpp"
#include "formats/volumes/mixed_reader.hpp"

namespace vbc::io {
namespace {

constexpr int kPointType = 15;

struct ElementType {
  int number;
  CellShape shape;
  int node_count;
};

using enum CellShape;
/// The linear ones come first, in the order of the shapes.
constexpr std::array<ElementType, 52> kElementTypes{
    {{1, line, 2},          {2, triangle, 3},      {3, quad, 4},       {4, tetrahedron, 4},   {5, hexahedron, 8},
     {6, wedge, 6},         {7, pyramid, 5},       {8, line, 3},       {9, triangle, 6},      {10, quad, 9},
     {11, tetrahedron, 10}, {12, hexahedron, 27},  {13, wedge, 18},    {14, pyramid, 14},     {kPointType, line, 1},
     {16, quad, 8},         {17, hexahedron, 20},  {18, wedge, 15},    {19, pyramid, 13},     {20, triangle, 9},
     {21, triangle, 10},    {22, triangle, 12},    {23, triangle, 15}, {24, triangle, 15},    {25, triangle, 21},
     {26, line, 4},         {27, line, 5},         {28, line, 6},      {29, tetrahedron, 20}, {30, tetrahedron, 35},
     {31, tetrahedron, 56}, {36, quad, 16},        {37, quad, 25},     {38, quad, 36},        {90, wedge, 40},
     {92, hexahedron, 64},  {93, hexahedron, 125}, {118, pyramid, 30}, {32, tetrahedron, 22}, {33, tetrahedron, 28},
     {39, quad, 12},        {40, quad, 16},        {91, wedge, 75},    {94, hexahedron, 216}, {99, hexahedron, 32},
     {100, hexahedron, 44}, {106, wedge, 126},     {111, wedge, 24},   {112, wedge, 33},      {119, pyramid, 55},
     {125, pyramid, 21},    {137, tetrahedron, 16}}};

class MshParser {
 public:
  explicit MshParser(std::string_view content) : reader_(content) {
    bool has_elements = false;
    while (!reader_.is_at_end()) {
      const std::string section(reader_.words().word());
      if (section.empty()) break;
      if (!section.starts_with('$') || (version_ == 0 && section != "$MeshFormat" && section != "$Comments"))
        fail("this is not a Gmsh file: ", quote(section), " is where a section should start");
      if (section == "$MeshFormat") read_format();
      if (section == "$ParametricNodes") read_nodes_2(true);
      if (section == "$Nodes") version_ == 2 ? read_nodes_2(false) : read_nodes_4();
      if (section == "$Elements") version_ == 2 ? read_elements_2() : read_elements_4();
      has_elements |= section == "$Elements";
      mesh_.has_extras |= section.ends_with("Data") || section == "$PhysicalNames";
      reader_.skip_past(text("$End", section.substr(1)));
    }
    if (!has_elements) fail("the file is cut short: it has no $Elements");
  }

  [[nodiscard]] MeshData& mesh() { return mesh_; }
  [[nodiscard]] const MixedReader& reader() const { return reader_; }

 private:
  void read_format() {
    TextReader words = reader_.words();
    const std::string_view version = words.word();
    if (!version.starts_with('2') && version != "4.1" && version != "4.0" && version != "4")
      fail("its MSH version is ", quote(version), "; save it as 2.2 or 4.1");
    version_ = version[0] - '0';
    is_4_0_ = version_ == 4 && version != "4.1";
    if (words.word() != "1") return;
    if (words.word() == "4") size_type_.size = 4;
    reader_.set_binary(false);
    reader_.set_binary(reader_.integer(kInt) != 1);
  }

  size_t next_count() { return reader_.checked_count(reader_.integer(size_type_)); }
  /// In version 2 it is text, even in a binary file.
  size_t count_line() { return reader_.checked_count(parse_integer(reader_.words().word()).value_or(-1)); }

  void read_nodes_2(bool has_parameters) {
    for (size_t left = count_line(); left > 0; --left) {
      points_[reader_.integer(kInt)] = std::ssize(mesh_.vertices);
      reader_.read_point(kDouble, mesh_);
      if (!has_parameters) continue;
      const int64_t dimension = reader_.integer(kInt);
      reader_.next(kInt);
      for (int64_t parameter = 0; parameter < dimension && dimension < 3; ++parameter) reader_.next(kDouble);
    }
  }

  /// Passes the totals after it too.
  size_t block_count() {
    const size_t count = next_count();
    for (int total = 0; total < (is_4_0_ ? 1 : 3); ++total) reader_.next(size_type_);
    return count;
  }

  void read_nodes_4() {
    for (size_t blocks = block_count(); blocks > 0; --blocks) {
      const int64_t first = reader_.integer(kInt), second = reader_.integer(kInt), dimension = is_4_0_ ? second : first;
      const int64_t parameters = reader_.integer(kInt) != 0 ? dimension : 0;
      const size_t count = next_count();
      for (size_t node = 0; node < count && !is_4_0_; ++node)
        points_[reader_.integer(size_type_)] = static_cast<int64_t>(mesh_.vertices.size() + node);
      for (size_t node = 0; node < count; ++node) {
        if (is_4_0_) points_[reader_.integer(kInt)] = std::ssize(mesh_.vertices);
        reader_.read_point(kDouble, mesh_);
        for (int64_t parameter = 0; parameter < parameters; ++parameter) reader_.next(kDouble);
      }
    }
  }

  void read_elements_2() {
    for (size_t left = count_line(); left > 0;) {
      // A binary file has a heading for each run of one type; a text has the element's number first.
      if (!reader_.is_binary()) reader_.next(kInt);
      const int64_t type = reader_.integer(kInt), run = reader_.is_binary() ? reader_.integer(kInt) : 1;
      const size_t tags = reader_.checked_count(reader_.integer(kInt)) + (reader_.is_binary() ? 1 : 0);
      if (run < 1 || static_cast<size_t>(run) > left) fail("a run of ", run, " elements does not fit their count");
      for (int64_t element = 0; element < run; ++element, --left) {
        for (size_t tag = 0; tag < tags; ++tag) reader_.next(kInt);
        read_element(type, kInt);
      }
    }
  }

  void read_elements_4() {
    for (size_t blocks = block_count(); blocks > 0; --blocks) {
      reader_.next(kInt);
      reader_.next(kInt);
      const int64_t type = reader_.integer(kInt);
      for (size_t left = next_count(); left > 0; --left) {
        reader_.next(is_4_0_ ? kInt : size_type_);
        read_element(type, is_4_0_ ? kInt : size_type_);
      }
    }
  }

  void read_element(int64_t number, NumberType tag_type) {
    const auto* type = std::ranges::find(kElementTypes, number, &ElementType::number);
    if (type == kElementTypes.end()) fail("it has elements of type ", number, ", which vbc does not know");
    nodes_.resize(type->node_count);
    for (int64_t& node : nodes_) {
      const int64_t tag = reader_.integer(tag_type);
      const auto found = points_.find(tag);
      if (found == points_.end()) fail("an element has the node ", tag, ", which the file does not have");
      node = found->second;
    }
    if (number != kPointType) add_cell(type->shape, nodes_, mesh_);
  }

  MixedReader reader_;
  int version_ = 0;
  bool is_4_0_ = false;  // which has each node's tag beside it
  NumberType size_type_{'u', 8};
  std::unordered_map<int64_t, int64_t> points_;  // by node tag
  std::vector<int64_t> nodes_;
  MeshData mesh_;
};

}  // namespace

bool is_text_msh(std::string_view bytes) {
  const size_t start = bytes.find("$MeshFormat");
  if (start == std::string_view::npos) return true;
  MixedReader reader(bytes.substr(start));
  reader.line();
  TextReader words = reader.words();
  words.word();
  return words.word() != "1";
}

MeshData read_msh(const Source& source) {
  MeshData mesh = std::move(MshParser(source.content).mesh());
  add_cell_polygons(mesh);
  return mesh;
}

std::string move_msh(const Source& source, const Move& move) {
  return MshParser(source.content).reader().with_points(source.content, move.vertices);
}

std::string write_msh(const MeshData& mesh) {
  std::string output = text("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n", mesh.vertices.size());
  for (size_t number = 0; const Vec3& vertex : mesh.vertices)
    append_exactly(output += text("\n", ++number, " "), vertex);
  const std::vector<Cell> cells = cells_to_write(mesh);
  output += text("\n$EndNodes\n$Elements\n", cells.size());
  for (size_t number = 0; const Cell& cell : cells) {
    output += text("\n", ++number, " ", kElementTypes.at(static_cast<size_t>(cell.shape)).number, " 2 0 1");
    for (const int corner : cell.used()) (output += ' ') += std::to_string(corner + 1);
  }
  return output + "\n$EndElements\n";
}

}  // namespace vbc::io
