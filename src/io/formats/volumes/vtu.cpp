// VTK's XML unstructured grid and polygonal data, with its arrays as text, inline or appended.
#include <map>
#include <pugixml.hpp>
#include <sstream>

#include "base/bytes/text.hpp"
#include "formats/formats.hpp"
#include "formats/volumes/vtk_normals.hpp"
#include "formats/volumes/vtu_arrays.hpp"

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
    data_set_ = root_.child(root_.child("PolyData").empty() ? "UnstructuredGrid" : "PolyData");
    if (!data_set_) fail("this is not a VTU or VTP file: it has no UnstructuredGrid or PolyData");
    const std::string_view compressor = attribute(root_, "compressor");
    const std::map<std::string_view, Codec> codecs{{"", Codec::none},
                                                   {"vtkZLibDataCompressor", Codec::zlib},
                                                   {"vtkLZ4DataCompressor", Codec::lz4},
                                                   {"vtkLZMADataCompressor", Codec::lzma}};
    if (!codecs.contains(compressor))
      fail("it is compressed by ", quote(compressor), "; save it with zlib, LZ4 or LZMA");
    inline_ = {{'u', attribute(root_, "header_type") == "UInt64" ? 8U : 4U},
               attribute(root_, "byte_order") == "BigEndian",
               codecs.at(compressor),
               true};
    at_end_ = inline_;
    at_end_.base64 = attribute(root_.child("AppendedData"), "encoding") != "raw";
  }

  [[nodiscard]] auto pieces() const { return data_set_.children("Piece"); }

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

  [[nodiscard]] std::vector<int64_t> integers(const pugi::xml_node& owner, const char* name) const {
    std::vector<int64_t> values;
    for (const double value : numbers(owner.find_child_by_attribute("DataArray", "Name", name)))
      values.push_back(std::abs(value) < 1e15 ? static_cast<int64_t>(value) : -1);
    return values;
  }

  [[nodiscard]] std::vector<Vec3> vectors(const pugi::xml_node& array) const {
    const std::vector<double> values = numbers(array);
    if (values.size() % 3 != 0) fail("an array of vectors has ", values.size(), " numbers");
    std::vector<Vec3> result;
    for (size_t at = 0; at < values.size(); at += 3) result.emplace_back(&values[at]);
    return result;
  }

  void set_points(pugi::xml_node array, std::span<const Vec3> points) {
    const std::string_view format = attribute(array, "format");
    if (type_of(array).kind != 'f') array.attribute("type") = "Float64";
    const bool is_single = type_of(array).size == 4;
    std::string data;
    for (const Vec3& point : points) {
      if (format == "ascii") append_exactly(data += '\n', point);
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
  pugi::xml_node root_, data_set_;
  std::string_view appended_;  // to the file's end
  std::string changed_;
  VtuEncoding inline_, at_end_;
};

pugi::xml_node points_of(const pugi::xml_node& piece) { return piece.child("Points").child("DataArray"); }

/// `data` is a PointData or a CellData.
std::vector<pugi::xml_node> normals_in(const pugi::xml_node& data) {
  std::vector<pugi::xml_node> arrays;
  for (const pugi::xml_node& array : data.children("DataArray")) {
    const std::string_view name = attribute(array, "Name");
    if (attribute(array, "NumberOfComponents") == "3" &&
        (names_normals(name) || (!name.empty() && name == attribute(data, "Normals"))))
      arrays.push_back(array);
  }
  return arrays;
}

VtkCells cells_of(const Document& document, const pugi::xml_node& piece) {
  VtkCells all;
  for (const auto& [name, type] : {std::pair("Cells", 0), {"Verts", 2}, {"Lines", 4}, {"Polys", 7}, {"Strips", 6}}) {
    const pugi::xml_node group = piece.child(name);
    VtkCells cells{document.integers(group, "offsets"), document.integers(group, "connectivity"),
                   document.integers(group, "types")};
    if (type != 0) cells.types.assign(cells.starts.size(), type);
    cells.starts.insert(cells.starts.begin(), 0);
    cells.check();
    all.append(cells);
  }
  return all;
}

/// The part of `items` that ends at ends[index], and starts where the one before ends.
std::span<const int64_t> run_of(const std::vector<int64_t>& items, const std::vector<int64_t>& ends, int64_t index) {
  const int64_t start = index > 0 && index <= std::ssize(ends) ? ends[index - 1] : 0;
  if (index < 0 || index >= std::ssize(ends) || start < 0 || start > ends[index] || ends[index] > std::ssize(items))
    fail("its polyhedra's offsets do not fit their faces");
  return std::span(items).subspan(start, ends[index] - start);
}

void add_polyhedra(const Document& document, const pugi::xml_node& cells, size_t first, MeshData& mesh) {
  // Older files list each polyhedron's faces, and have -1 for other cells.
  std::vector<int64_t> ends = document.integers(cells, "faceoffsets");
  std::erase(ends, -1);
  const std::vector<int64_t> streams = document.integers(cells, "faces");
  for (int64_t cell = 0; cell < std::ssize(ends); ++cell) add_polyhedron(run_of(streams, ends, cell), first, mesh);
  // Newer ones number the faces.
  const std::vector<int64_t> nodes = document.integers(cells, "face_connectivity"),
                             face_ends = document.integers(cells, "face_offsets");
  std::map<int64_t, int> uses;
  for (const int64_t face : document.integers(cells, "polyhedron_to_faces")) ++uses[face];
  for (const auto& [face, count] : uses) {
    const std::span<const int64_t> corners = run_of(nodes, face_ends, face);
    std::vector<int64_t> stream{1, std::ssize(corners)};
    stream.insert(stream.end(), corners.begin(), corners.end());
    if (count == 1) add_polyhedron(stream, first, mesh);
  }
}

template <class Item>
std::string data_array(const char* attributes, std::span<const Item> items) {
  return text("<DataArray ", attributes, R"( format="binary">)",
              encode_vtu_array(bytes_of(items.data(), items.size()), {.header_type = {'u', 8}}), "</DataArray>\n");
}

std::string cell_arrays(const VtkCells& cells) {
  return data_array<int64_t>(R"(type="Int64" Name="connectivity")", cells.nodes) +
         data_array(R"(type="Int64" Name="offsets")", std::span(cells.starts).subspan(1));
}

std::string xml_file(const char* type, const MeshData& mesh, const std::string& counts, const std::string& cells) {
  const std::string normals =
      mesh.normals.empty()
          ? ""
          : text("<PointData Normals=\"Normals\">\n",
                 data_array<Vec3>(R"(type="Float64" Name="Normals" NumberOfComponents="3")", mesh.normals),
                 "</PointData>\n");
  return text("<?xml version=\"1.0\"?>\n<VTKFile type=\"", type,
              R"(" version="1.0" byte_order="LittleEndian" header_type="UInt64">)", "\n<", type,
              ">\n<Piece NumberOfPoints=\"", mesh.vertices.size(), "\" ", counts, ">\n", normals, "<Points>\n",
              data_array<Vec3>(R"(type="Float64" Name="Points" NumberOfComponents="3")", mesh.vertices), "</Points>\n",
              cells, "</Piece>\n</", type, ">\n</VTKFile>\n");
}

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
    mesh.is_single |= lower_case(attribute(points_of(piece), "type")) == "float32";
    add_vtk_cells(cells_of(document, piece), first, mesh);
    add_polyhedra(document, piece.child("Cells"), first, mesh);
    const std::vector<pugi::xml_node> normals = normals_in(piece.child("PointData"));
    if (!normals.empty()) std::ranges::copy(document.vectors(normals[0]), std::back_inserter(mesh.normals));
    mesh.has_directions |= !normals.empty() || !normals_in(piece.child("CellData")).empty();
    mesh.has_extras |=
        !piece.child("PointData").first_child().empty() || !piece.child("CellData").first_child().empty();
  }
  add_cell_polygons(mesh);
  return mesh;
}

std::string move_vtu(const Source& source, const Move& move) {
  Document document(source.content);
  const NormalTurner turner(move);
  size_t first = 0;
  for (const pugi::xml_node& piece : document.pieces()) {
    const size_t count = piece.attribute("NumberOfPoints").as_uint();
    if (count > 0) document.set_points(points_of(piece), std::span(move.vertices).subspan(first, count));
    for (const bool of_cells : {false, true}) {
      for (const pugi::xml_node& array : normals_in(piece.child(of_cells ? "CellData" : "PointData"))) {
        std::vector<Vec3> normals = document.vectors(array);
        const VtkCells cells = of_cells ? cells_of(document, piece) : VtkCells();
        turner.turn(normals, first, of_cells ? &cells : nullptr);
        document.set_points(array, normals);
      }
    }
    first += count;
  }
  return document.bytes();
}

std::string write_vtu(const MeshData& mesh) {
  const VtkCells cells = to_vtk_cells(mesh);
  const std::vector<uint8_t> types(cells.types.begin(), cells.types.end());
  return xml_file(
      "UnstructuredGrid", mesh, text("NumberOfCells=\"", types.size(), "\""),
      text("<Cells>\n", cell_arrays(cells), data_array<uint8_t>(R"(type="UInt8" Name="types")", types), "</Cells>\n"));
}

std::string write_vtp(const MeshData& mesh) {
  std::map<std::string, VtkCells> groups;
  const auto add = [&](const char* name, std::span<const int> corners) {
    VtkCells& cells = groups[name];
    cells.nodes.insert(cells.nodes.end(), corners.begin(), corners.end());
    cells.starts.push_back(std::ssize(cells.nodes));
  };
  for (size_t index = 0; index < mesh.polygon_count(); ++index)
    add(mesh.polygon(index).size() == 2 ? "Lines" : "Polys", mesh.polygon(index));
  // A point is drawn only as a cell.
  for (int vertex = 0; vertex < std::ssize(mesh.vertices) && mesh.polygon_count() == 0; ++vertex)
    add("Verts", {&vertex, 1});
  std::string counts, arrays;
  for (const auto& [name, cells] : groups) {
    counts += text("NumberOf", name, "=\"", cells.starts.size() - 1, "\" ");
    arrays += text("<", name, ">\n", cell_arrays(cells), "</", name, ">\n");
  }
  return xml_file("PolyData", mesh, counts, arrays);
}

}  // namespace vbc::io
