// Stanford PLY, as text and in both byte orders.
#include <algorithm>
#include <cmath>

#include "io/binary.hpp"
#include "io/formats.hpp"
#include "io/text.hpp"

namespace vbc::io {
namespace {

/// What a property means. The first nine are the coordinates of a position, a normal and a colour.
enum Role : int { kPosition = 0, kNormal = 3, kColour = 6, kCorners = 9, kEdgeEnd, kOther };

struct Property {
  NumberType type;
  std::optional<NumberType> length_type;  // if it is a list
  int role = kOther;
};

struct Element {
  std::string name;
  size_t count = 0;
  std::vector<Property> properties;

  [[nodiscard]] bool has(int role) const { return std::ranges::count(properties, role, &Property::role) > 0; }
};

NumberType parse_type(const TextReader& reader, std::string_view name) {
  static constexpr std::array<std::tuple<std::string_view, std::string_view, NumberType>, 9> kTypes{
      {{"char", "int8", {'i', 1}},
       {"uchar", "uint8", {'u', 1}},
       {"short", "int16", {'i', 2}},
       {"ushort", "uint16", {'u', 2}},
       {"int", "int32", {'i', 4}},
       {"uint", "uint32", {'u', 4}},
       {"long", "int64", {'i', 8}},
       {"float", "float32", {'f', 4}},
       {"double", "float64", {'f', 8}}}};
  for (const auto& [old_name, new_name, type] : kTypes) {
    if (name == old_name || name == new_name) return type;
  }
  reader.fail_here(quoted(name), " is not a PLY type");
}

int role_of(const std::string& element, std::string_view name, bool is_list) {
  constexpr std::array<std::string_view, 9> kVertexNames{"x", "y", "z", "nx", "ny", "nz", "red", "green", "blue"};
  if (is_list) return element == "face" && (name == "vertex_indices" || name == "vertex_index") ? kCorners : kOther;
  if (element == "edge" && (name == "vertex1" || name == "vertex2")) return kEdgeEnd;
  const auto* found = std::ranges::find(kVertexNames, name);
  return element == "vertex" && found != kVertexNames.end() ? static_cast<int>(found - kVertexNames.begin()) : kOther;
}

class PlyReader {
 public:
  explicit PlyReader(std::string_view content) : reader_(content) {
    if (lower_case(reader_.word_on_any_line()) != "ply") fail("this is not a PLY file: it does not start with 'ply'");
    for (std::string_view tag; tag != "end_header";) {
      if (!reader_.next_line()) fail("the file is cut short: its header has no 'end_header'");
      tag = reader_.word();
      if (tag == "format") read_format(reader_.word());
      if (tag == "element") read_element();
      if (tag == "property") read_property();
    }
    body_ = reader_.unread();
    reader_.skip_line();
    check_counts();
  }

  [[nodiscard]] const Element& vertices() const { return *std::ranges::find(elements_, "vertex", &Element::name); }

  /// Calls visit(row, property, value, bytes) for each value that has a role, and end_row() after each row.
  template <class Visit, class EndRow>
  void walk(const Visit& visit, const EndRow& end_row) {
    for (const Element& element : elements_) {
      for (size_t row = 0; row < element.count && !element.properties.empty(); ++row) {
        for (const Property& property : element.properties) {
          const double length =
              property.length_type ? value(*property.length_type, next(*property.length_type, element, row)) : 1;
          if (!(length >= 0 && length < 1e9)) fail(element.name, " ", row + 1, " has a list of length ", length);
          for (auto left = static_cast<size_t>(length); left > 0; --left) {
            const std::string_view bytes = next(property.type, element, row);
            if (property.role != kOther) visit(row, property, value(property.type, bytes), bytes);
          }
        }
        end_row();
      }
    }
  }

  void append(std::string& output, NumberType type, double value) const {
    if (type.kind != 'f') fail("its coordinates are whole numbers, which cannot hold the result; write another format");
    if (!binary_) return append_number(output, value);
    type.size == 4 ? append_binary(output, static_cast<float>(value), big_endian_)
                   : append_binary(output, value, big_endian_);
  }

 private:
  void read_format(std::string_view format) {
    big_endian_ = format == "binary_big_endian";
    binary_ = big_endian_ || format == "binary_little_endian";
    if (!binary_ && format != "ascii") reader_.fail_here(quoted(format), " is not a PLY format");
  }

  void read_element() {
    const std::string name = lower_case(reader_.word());
    const int64_t count = reader_.integer(reader_.word());
    if (count < 0) reader_.fail_here("the count is negative");
    if (name == "vertex" && std::ranges::count(elements_, name, &Element::name) > 0)
      reader_.fail_here("the vertices are declared twice");
    elements_.push_back({name, static_cast<size_t>(count), {}});
  }

  void read_property() {
    if (elements_.empty()) reader_.fail_here("a property comes before any element");
    Property property;
    std::string_view type = reader_.word();
    if (type == "list") {
      property.length_type = parse_type(reader_, reader_.word());
      type = reader_.word();
    }
    property.type = parse_type(reader_, type);
    property.role = role_of(elements_.back().name, lower_case(reader_.word()), property.length_type.has_value());
    elements_.back().properties.push_back(property);
  }

  void check_counts() const {
    if (std::ranges::count(elements_, "vertex", &Element::name) == 0 || !vertices().has(kPosition) ||
        !vertices().has(kPosition + 1)) {
      fail("its header declares no vertices with x and y");
    }
    for (const Element& element : elements_) {
      size_t least_row = 0;
      for (const Property& property : element.properties)
        least_row += binary_ ? property.length_type.value_or(property.type).size : 2;
      if (least_row > 0 && element.count > (body_.size() + 1) / least_row) {
        fail("the file is cut short: its header claims ", element.count, " of ", quoted(element.name), ", but only ",
             body_.size(), " bytes follow");
      }
    }
    check_vertex_count(vertices().count);
  }

  std::string_view next(NumberType type, const Element& element, size_t row) {
    const std::string_view bytes = binary_ ? body_.substr(0, type.size) : reader_.word_on_any_line();
    if (bytes.size() < (binary_ ? type.size : 1))
      fail("the file is cut short in ", element.name, " ", row + 1, " of ", element.count);
    if (binary_) body_.remove_prefix(type.size);
    return bytes;
  }

  [[nodiscard]] double value(NumberType type, std::string_view bytes) const {
    if (binary_) return type.load(bytes.data(), big_endian_);
    const std::optional<double> number = parse_number(bytes);
    if (!number) reader_.fail_here(quoted(bytes), " is not a number");
    return *number;
  }

  TextReader reader_;
  std::string_view body_;
  bool binary_ = false, big_endian_ = false;
  std::vector<Element> elements_;
};

}  // namespace

MeshData read_ply(const Source& source) {
  PlyReader reader(source.content);
  const Element& vertices = reader.vertices();
  MeshData mesh;
  mesh.columns = vertices.has(kPosition + 2) ? 3 : 2;
  mesh.has_extras = vertices.has(kOther);
  const std::array attributes{&mesh.vertices, &mesh.normals, &mesh.colours};
  for (int role = kPosition; role < kCorners; ++role) {
    if (vertices.has(role)) attributes[role / 3]->resize(vertices.count, Vec3::Zero());
  }
  reader.walk(
      [&](size_t row, const Property& property, double value, std::string_view /*bytes*/) {
        if (property.role >= kCorners) {
          if (!(value >= 0 && value < static_cast<double>(vertices.count))) {
            fail(property.role == kCorners ? "face " : "edge ", row + 1, " has the vertex index ", value,
                 ", but there are ", vertices.count, " vertices");
          }
          return mesh.corners.push_back(static_cast<int>(value));
        }
        if (property.role < kNormal && !std::isfinite(value))
          fail("vertex ", row + 1, " has the coordinate ", value, ", which is not finite");
        if (property.role >= kColour && property.type.kind != 'f') value /= property.type.size == 2 ? 65535 : 255;
        (*attributes[property.role / 3])[row][property.role % 3] = value;
      },
      [&] {
        if (mesh.corners.size() > mesh.starts.back()) mesh.end_polygon();
      });
  return mesh;
}

std::string move_ply(const Source& source, const Move& move) {
  const std::vector<Vec3> normals = moved_normals(move.rest, move.vertices);
  PlyReader reader(source.content);
  Splicer splicer(source.content);
  reader.walk(
      [&](size_t row, const Property& property, double /*value*/, std::string_view bytes) {
        if (property.role >= kColour) return;
        reader.append(splicer.replace(bytes), property.type,
                      (property.role < kNormal ? move.vertices : normals)[row][property.role % 3]);
      },
      [] {});
  return splicer.finish();
}

std::string write_ply(const MeshData& mesh) {
  std::string body, edges;
  for (size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    for (const double coordinate : mesh.vertices[vertex]) append_binary(body, coordinate);
    for (int axis = 0; axis < 3 && !mesh.normals.empty(); ++axis)
      append_binary(body, static_cast<float>(mesh.normals[vertex][axis]));
    for (int channel = 0; channel < 3 && !mesh.colours.empty(); ++channel) {
      append_binary(body, static_cast<uint8_t>(std::lround(255 * mesh.colours[vertex][channel])));
    }
  }
  for (size_t index = 0; index < mesh.polygon_count(); ++index) {
    const std::span<const int> polygon = mesh.polygon(index);
    if (polygon.size() > 255) fail("a face has more than 255 corners, which PLY readers do not expect");
    if (polygon.size() != 2) append_binary(body, static_cast<uint8_t>(polygon.size()));
    (polygon.size() == 2 ? edges : body) += bytes_of(polygon.data(), polygon.size());
  }
  const size_t edge_count = edges.size() / (2 * sizeof(int));
  return text(
             "ply\nformat binary_little_endian 1.0\nelement vertex ", mesh.vertices.size(),
             "\nproperty double x\nproperty double y\nproperty double z\n",
             mesh.normals.empty() ? "" : "property float nx\nproperty float ny\nproperty float nz\n",
             mesh.colours.empty() ? "" : "property uchar red\nproperty uchar green\nproperty uchar blue\n",
             "element face ", mesh.polygon_count() - edge_count, "\nproperty list uchar int vertex_indices\n",
             edge_count == 0 ? "" : text("element edge ", edge_count, "\nproperty int vertex1\nproperty int vertex2\n"),
             "end_header\n") +
         body + edges;
}

}  // namespace vbc::io
