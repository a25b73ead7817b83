// VTK's XML unstructured grid, with its arrays as text, inline or appended.
#include <pugixml.hpp>
#include <sstream>

#include "io/formats.hpp"
#include "io/text.hpp"
#include "io/vtk_cells.hpp"
#include "io/vtu_arrays.hpp"

namespace vbc::io {
namespace {

std::string_view attribute(const pugi::xml_node& node, const char* name) { return node.attribute(name).value(); }

NumberType type_of(const pugi::xml_node& array) {
  const std::string name = lower_case(attribute(array, "type"));
  const size_t digits = std::min(name.find_first_of("0123456789"), name.size());
  const std::string kind = name.substr(0, digits);
  const int64_t bits = parse_integer(name.substr(digits)).value_or(0);
  const bool is_whole = (kind == "int" || kind == "uint") && (bits == 8 || bits == 16 || bits == 32 || bits == 64);
  if (!is_whole && name != "float32" && name != "float64") fail(quote(name), " is not a VTK type of numbers");
  return {kind[0], static_cast<size_t>(bits / 8)};
}

class Document {
 public:
  explicit Document(std::string_view content) {
    // Appended data is no XML. It starts after an underscore.
    std::string markup(content.substr(0, content.find("<AppendedData")));
    if (markup.size() < content.size()) {
      const size_t start = content.find('_', markup.size());
      if (start == std::string_view::npos) fail("the file is cut short in its appended data");
      appended_ = content.substr(start + 1);
      markup = text(content.substr(0, start), "_</AppendedData></VTKFile>");
    }
    const pugi::xml_parse_result parsed =
        xml_.load_buffer(markup.data(), markup.size(), pugi::parse_default | pugi::parse_comments, pugi::encoding_utf8);
    if (!parsed) fail("this is not a whole XML file: ", parsed.description());
    root_ = xml_.child("VTKFile");
    if (!root_.child("UnstructuredGrid")) fail("this is not a VTU file: it has no UnstructuredGrid");
    const std::string_view compressor = attribute(root_, "compressor");
    if (!compressor.empty() && compressor != "vtkZLibDataCompressor")
      fail("it is compressed by ", quote(compressor), "; save it with zlib, or without compression");
    inline_ = {{'u', attribute(root_, "header_type") == "UInt64" ? 8U : 4U},
               attribute(root_, "byte_order") == "BigEndian",
               !compressor.empty(),
               true};
    at_end_ = inline_;
    at_end_.base64 = attribute(root_.child("AppendedData"), "encoding") != "raw";
  }

  [[nodiscard]] auto pieces() const { return root_.child("UnstructuredGrid").children("Piece"); }

  [[nodiscard]] std::vector<double> numbers(const pugi::xml_node& array) const {
    std::vector<double> values;
    if (!array) return values;
    std::string_view unread = array.text().get();
    if (attribute(array, "format") == "ascii") {
      TextReader reader(unread);
      for (std::string_view word; !(word = reader.word_on_any_line()).empty();) values.push_back(reader.number(word));
      return values;
    }
    const bool is_appended = attribute(array, "format") == "appended";
    if (is_appended) unread = appended_.substr(offset_of(array));
    const std::string bytes = decode_vtu_array(unread, is_appended ? at_end_ : inline_);
    const NumberType type = type_of(array);
    for (size_t at = 0; at + type.size <= bytes.size(); at += type.size)
      values.push_back(type.load(&bytes[at], inline_.big_endian));
    return values;
  }

  void set_points(pugi::xml_node array, std::span<const Vec3> points) {
    const std::string_view format = attribute(array, "format");
    if (type_of(array).kind != 'f') array.attribute("type") = "Float64";
    const bool is_single = type_of(array).size == 4;
    std::string data;
    for (const Vec3& point : points) {
      if (format == "ascii") append_vector(data += '\n', point);
      for (int axis = 0; axis < 3 && format != "ascii"; ++axis)
        is_single ? append_binary(data, static_cast<float>(point[axis]), inline_.big_endian)
                  : append_binary(data, point[axis], inline_.big_endian);
    }
    // These describe the old points.
    array.remove_attribute("RangeMin");
    array.remove_attribute("RangeMax");
    array.remove_children();
    if (format == "appended") return replace_appended(offset_of(array), encode_vtu_array(data, at_end_));
    array.text().set((format == "ascii" ? data + '\n' : encode_vtu_array(data, inline_)).c_str());
  }

  [[nodiscard]] std::string bytes() const {
    std::ostringstream stream;
    xml_.save(stream, "  ");
    std::string output = std::move(stream).str();
    if (appended_.empty()) return output;
    output.resize(output.rfind('_') + 1);
    return output.append(appended_);
  }

 private:
  [[nodiscard]] size_t offset_of(const pugi::xml_node& array) const {
    const int64_t offset = parse_integer(trim(attribute(array, "offset"))).value_or(-1);
    if (offset < 0 || offset >= std::ssize(appended_))
      fail("the file is cut short: an array starts past its appended data");
    return offset;
  }

  void replace_appended(size_t offset, const std::string& block) {
    std::string_view after = appended_.substr(offset);
    decode_vtu_array(after, at_end_);
    const size_t old_size = appended_.size() - after.size() - offset;
    for (const pugi::xpath_node& found : root_.select_nodes("//*[@offset]")) {
      if (const size_t own = offset_of(found.node()); own > offset)
        found.node().attribute("offset") = own + block.size() - old_size;
    }
    changed_ = std::string(appended_.substr(0, offset)).append(block).append(after);
    appended_ = changed_;
  }

  pugi::xml_document xml_;
  pugi::xml_node root_;
  std::string_view appended_;  // to the file's end
  std::string changed_;
  VtuEncoding inline_, at_end_;
};

pugi::xml_node points_of(const pugi::xml_node& piece) { return piece.child("Points").child("DataArray"); }

}  // namespace

bool is_text_vtu(std::string_view bytes) { return bytes.find("<AppendedData") == std::string_view::npos; }

MeshData read_vtu(const Source& source) {
  const Document document(source.content);
  MeshData mesh;
  for (const pugi::xml_node& piece : document.pieces()) {
    const size_t first = mesh.vertices.size(), count = piece.attribute("NumberOfPoints").as_uint();
    check_vertex_count(first + count);
    const std::vector<double> coordinates = count == 0 ? std::vector<double>() : document.numbers(points_of(piece));
    if (coordinates.size() != 3 * count)
      fail("it claims ", count, " points, but has ", coordinates.size(), " coordinates");
    for (size_t at = 0; at < coordinates.size(); at += 3) {
      if (!mesh.vertices.emplace_back(&coordinates[at]).allFinite())
        fail("point ", mesh.vertices.size(), " has a coordinate that is not finite");
    }
    VtkCells cells;
    for (const auto& [name, values] : {std::pair("offsets", &cells.starts), std::pair("connectivity", &cells.nodes),
                                       std::pair("types", &cells.types)}) {
      for (const double value :
           document.numbers(piece.child("Cells").find_child_by_attribute("DataArray", "Name", name)))
        values->push_back(std::abs(value) < 1e15 ? static_cast<int64_t>(value) : -1);
    }
    add_vtk_cells(cells, first, mesh);
    mesh.has_extras |=
        !piece.child("PointData").first_child().empty() || !piece.child("CellData").first_child().empty();
  }
  add_cell_polygons(mesh);
  return mesh;
}

std::string move_vtu(const Source& source, const Move& move) {
  Document document(source.content);
  size_t first = 0;
  for (const pugi::xml_node& piece : document.pieces()) {
    const size_t count = piece.attribute("NumberOfPoints").as_uint();
    if (count > 0) document.set_points(points_of(piece), std::span(move.vertices).subspan(first, count));
    first += count;
  }
  return document.bytes();
}

std::string write_vtu(const MeshData& mesh) {
  const VtkCells cells = to_vtk_cells(mesh);
  const VtuEncoding encoding{.header_type = {'u', 8}};
  const auto array = [&](const char* attributes, const auto* items, size_t count) {
    return text("<DataArray ", attributes, R"( format="binary">)", encode_vtu_array(bytes_of(items, count), encoding),
                "</DataArray>\n");
  };
  const std::vector<uint8_t> types(cells.types.begin(), cells.types.end());
  return text(
      R"(<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<UnstructuredGrid>
<Piece NumberOfPoints=")",
      mesh.vertices.size(), R"(" NumberOfCells=")", types.size(), "\">\n<Points>\n",
      array(R"(type="Float64" Name="Points" NumberOfComponents="3")", mesh.vertices.data(), mesh.vertices.size()),
      "</Points>\n<Cells>\n", array(R"(type="Int64" Name="connectivity")", cells.nodes.data(), cells.nodes.size()),
      array(R"(type="Int64" Name="offsets")", cells.starts.data() + 1, types.size()),
      array(R"(type="UInt8" Name="types")", types.data(), types.size()),
      "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}

}  // namespace vbc::io
