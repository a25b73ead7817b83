#include "formats/ply/ply_reader.hpp"

#include "formats/mesh_data.hpp"
#include "formats/ply/ply_vertex.hpp"

namespace vbc::io::ply {
namespace {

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
  reader.fail_here(quote(name), " is not a PLY type");
}

int role_of(const std::string& element, std::string_view name, bool is_list) {
  constexpr std::array<std::string_view, kHarmonic> kVertexNames{
      "x",      "y",      "z",       "nx",      "ny",      "nz",      "red",   "green", "blue",  "f_dc_0",
      "f_dc_1", "f_dc_2", "opacity", "scale_0", "scale_1", "scale_2", "rot_0", "rot_1", "rot_2", "rot_3"};
  if (is_list && name != "vertex_indices" && name != "vertex_index") return kOther;
  if (is_list) return element == "face" ? kCorners : element == "tristrips" ? kStrip : kOther;
  for (int axis = 0; axis < 3 && element == "vertex"; ++axis) {
    if (name == text("normal_", "xyz"[axis]) || name == text("normal", "xyz"[axis])) return kNormal + axis;
  }
  if (element == "edge" && (name == "vertex1" || name == "vertex2")) return kEdgeEnd;
  if (element == "vertex" && name.starts_with("f_rest_")) {
    const int64_t index = parse_integer(name.substr(7)).value_or(-1);
    return index < 0 ? kOther : kHarmonic + static_cast<int>(std::min<int64_t>(index, kMostHarmonics));
  }
  const auto* found = std::ranges::find(kVertexNames, name);
  return element == "vertex" && found != kVertexNames.end() ? static_cast<int>(found - kVertexNames.begin()) : kOther;
}

}  // namespace

bool is_text(std::string_view bytes) {
  return bytes.substr(0, bytes.find("end_header")).find("format binary") == std::string_view::npos;
}

Reader::Reader(std::string_view content) : reader_(content) {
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
  vertex_count_ = static_cast<double>(vertices().count);
  has_splats_ = VertexKind(vertices()).is_splat();
}

void Reader::skip(const Element& element) {
  size_t row_size = 0;
  for (const Property& property : element.properties) row_size += property.type.size;
  if (row_size * element.count > body_.size()) cut_short(element, body_.size() / row_size);
  body_.remove_prefix(row_size * element.count);
}

void Reader::append(std::string& output, NumberType type, double value, double rest) const {
  if (type.kind != 'f') fail("its coordinates are whole numbers, which cannot hold the result; write another format");
  if (!binary_) return append_moved(output, value, rest);
  type.size == 4 ? append_binary(output, static_cast<float>(value), big_endian_)
                 : append_binary(output, value, big_endian_);
}

void Reader::read_format(std::string_view format) {
  big_endian_ = format == "binary_big_endian";
  binary_ = big_endian_ || format == "binary_little_endian";
  if (!binary_ && format != "ascii") reader_.fail_here(quote(format), " is not a PLY format");
}

void Reader::read_element() {
  const std::string name = lower_case(reader_.word());
  const int64_t count = reader_.integer(reader_.word());
  if (count < 0) reader_.fail_here("the count is negative");
  if (name == "vertex" && std::ranges::count(elements_, name, &Element::name) > 0)
    reader_.fail_here("the vertices are declared twice");
  elements_.push_back({name, static_cast<size_t>(count), {}});
}

void Reader::read_property() {
  if (elements_.empty()) reader_.fail_here("a property comes before any element");
  Property property;
  std::string_view type = reader_.word();
  if (type == "list") {
    property.length_type = parse_type(reader_, reader_.word());
    type = reader_.word();
  }
  property.type = parse_type(reader_, type);
  property.name = lower_case(reader_.word());
  property.role = role_of(elements_.back().name, property.name, property.length_type.has_value());
  elements_.back().properties.push_back(property);
}

void Reader::check_counts() const {
  if (std::ranges::count(elements_, "vertex", &Element::name) == 0 ||
      (!is_compressed() && (!vertices().has(kPosition) || !vertices().has(kPosition + 1)))) {
    fail("its header declares no vertices with x and y");
  }
  for (const Element& element : elements_) {
    size_t least_row = 0;
    for (const Property& property : element.properties)
      least_row += binary_ ? property.length_type.value_or(property.type).size : 2;
    if (least_row > 0 && element.count > (body_.size() + 1) / least_row) {
      fail("the file is cut short: its header claims ", element.count, " of ", quote(element.name), ", but only ",
           body_.size(), " bytes follow");
    }
  }
  check_vertex_count(vertices().count);
}

void Reader::refuse(size_t row, const Property& property, double number) const {
  if (property.role < kCorners) fail("vertex ", row + 1, " has the coordinate ", number, ", which is not finite");
  fail(property.role == kCorners ? "face "
       : property.role == kStrip ? "strip "
                                 : "edge ",
       row + 1, " has the vertex index ", number, ", but there are ", vertices().count, " vertices");
}

void Reader::cut_short(const Element& element, size_t row) {
  fail("the file is cut short in ", element.name, " ", row + 1, " of ", element.count);
}

double Reader::text_value(std::string_view bytes) const {
  const std::optional<double> number = parse_number(bytes);
  if (!number) reader_.fail_here(quote(bytes), " is not a number");
  return *number;
}

}  // namespace vbc::io::ply
