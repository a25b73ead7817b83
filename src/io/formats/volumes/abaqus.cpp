// The input files of Abaqus and CalculiX: keyword lines that start with a star, and rows of values between commas.
#include <charconv>
#include <map>
#include <unordered_map>

#include "formats/volumes/text_mesh.hpp"

namespace vbc::io {
namespace {

std::vector<std::string_view> split_at_commas(std::string_view line) {
  std::vector<std::string_view> values;
  for (line = trim(line); !line.empty(); line.remove_prefix(std::min(line.find(','), line.size() - 1) + 1))
    values.push_back(trim(line.substr(0, line.find(','))).empty() ? line.substr(0, 0)
                                                                  : trim(line.substr(0, line.find(','))));
  return values;
}

/// Its shape and how many nodes it has, by a name such as "c3d10m". Beams, springs and the like have none.
std::optional<std::pair<CellShape, size_t>> abaqus_element(std::string_view name) {
  using enum CellShape;
  const auto starts = [&](std::initializer_list<std::string_view> prefixes) {
    return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return name.starts_with(prefix); });
  };
  const bool is_solid = starts({"c3d", "dc3d", "ac3d", "coh3d", "f3d", "ec3d", "sc"});
  if (!is_solid &&
      !starts({"cp", "cax", "dc2d", "dcax", "ac2d", "m3d", "r3d", "sfm3d", "stri", "ds", "s3", "s4", "s6", "s8", "s9"}))
    return std::nullopt;
  if (const size_t space = std::min(name.find("2d"), name.find("3d")); space != std::string_view::npos)
    name.remove_prefix(space + 2);
  name.remove_prefix(std::min(name.find_first_of("123456789"), name.size()));
  size_t count = 0;
  std::from_chars(name.data(), name.data() + (is_solid ? name.size() : std::min<size_t>(name.size(), 1)), count);
  static const std::map<size_t, CellShape> kSolids{{4, tetrahedron}, {10, tetrahedron}, {5, pyramid},
                                                   {6, wedge},       {15, wedge},       {8, hexahedron},
                                                   {20, hexahedron}, {27, hexahedron}};
  if (is_solid) return kSolids.contains(count) ? std::optional(std::pair(kSolids.at(count), count)) : std::nullopt;
  return count < 3 ? std::nullopt : std::optional(std::pair(count == 3 || count == 6 ? triangle : quad, count));
}

/// The solvers read twenty characters of a number.
void append_for_abaqus(std::string& output, double value) {
  std::array<char, 32> digits;
  output.append(digits.data(),
                std::to_chars(digits.data(), digits.data() + digits.size(), value, std::chars_format::general, 14).ptr);
}

class AbaqusParser : public TextMesh {
 public:
  explicit AbaqusParser(std::string_view content) : reader_(content) {
    while (reader_.next_line()) {
      if (reader_.rest().starts_with("**")) continue;
      if (reader_.rest().starts_with('*')) {
        read_keyword();
        continue;
      }
      const std::vector<std::string_view> values = split_at_commas(reader_.rest());
      if (keyword_ == "*node") {
        read_node(values);
        if (values.size() > 4) mesh.loss = "its nodes' normals do not turn";
      }
      if (keyword_ == "*element" && element_) read_element(values);
      if ((keyword_ == "*instance" || keyword_ == "*system") &&
          std::ranges::any_of(values, [](std::string_view value) { return parse_number(value).value_or(0) != 0; }))
        reader_.fail_here(
            "this places nodes elsewhere than their coordinates say; write the file without parts and assemblies");
    }
    if (!pending_.empty()) fail("the file is cut short in an element");
  }

  /// The text with those coordinates replaced or added that have moved.
  [[nodiscard]] std::string with_nodes_moved(std::string_view content, const Move& move) const {
    Splicer splicer(content);
    for (size_t node = 0; node < mesh.vertices.size(); ++node) {
      const Vec3 &rest = mesh.vertices[node], &moved = move.vertices[node];
      int needed = 3;
      while (needed > 0 && moved[needed - 1] == rest[needed - 1]) --needed;
      for (int axis = 0; axis < needed; ++axis) {
        const bool is_added = axis >= counts_[node];
        if (is_added || moved[axis] != rest[axis])
          append_for_abaqus(splicer.replace(coordinates[3 * node + axis]) += is_added ? ", " : "", moved[axis]);
      }
    }
    return splicer.finish();
  }

 private:
  /// A coordinate that is blank or left out is zero. One that is left out has its place after the last value.
  void read_node(const std::vector<std::string_view>& values) {
    points_[reader_.integer(values[0])] = std::ssize(mesh.vertices);
    Vec3& point = mesh.vertices.emplace_back(Vec3::Zero());
    const int count = counts_.emplace_back(std::min(static_cast<int>(values.size()) - 1, 3));
    mesh.columns = std::max(mesh.vertices.size() == 1 ? 2 : mesh.columns, count);
    for (int axis = 0; axis < 3; ++axis) {
      const std::string_view value =
          coordinates.emplace_back(axis < count ? values[axis + 1] : values.back().substr(values.back().size()));
      if (!value.empty()) point[axis] = reader_.number(value);
    }
    check_vertex_count(mesh.vertices.size());
  }

  void read_keyword() {
    if (!pending_.empty()) reader_.fail_here("the element above lacks some of its nodes");
    std::string line = lower_case(reader_.rest());
    std::erase_if(line, [](char letter) { return letter == ' ' || letter == '\t'; });
    keyword_ = line.substr(0, line.find(','));
    const auto has = [&](const char* parameter) { return line.find(parameter) != std::string::npos; };
    if (keyword_ == "*ngen" || keyword_ == "*ncopy" || keyword_ == "*nfill" || keyword_ == "*nmap" ||
        (keyword_ == "*node" && (has(",input=") || has(",system=c") || has(",system=s"))))
      reader_.fail_here("vbc moves only nodes that the file lists by their Cartesian coordinates");
    if (keyword_ == "*include") mesh.loss = "the files that it includes are not moved";
    if (keyword_ == "*part") points_.clear();
    if (keyword_ != "*element") return;
    element_.reset();
    for (const std::string_view parameter : split_at_commas(line)) {
      if (parameter.starts_with("type=")) element_ = abaqus_element(parameter.substr(5));
    }
  }

  /// One may take several lines.
  void read_element(const std::vector<std::string_view>& values) {
    for (const std::string_view value : values) pending_.push_back(reader_.integer(value));
    if (!element_ || pending_.size() <= element_->second) return;
    pending_.erase(pending_.begin());
    for (int64_t& node : pending_) {
      const auto found = points_.find(node);
      if (found == points_.end()) reader_.fail_here("an element has the node ", node, ", which is not listed above it");
      node = found->second;
    }
    add_cell(element_->first, pending_, mesh);
    pending_.clear();
  }

  TextReader reader_;
  std::string keyword_;
  std::optional<std::pair<CellShape, size_t>> element_;
  std::unordered_map<int64_t, int64_t> points_;  // by number, in this part
  std::vector<int64_t> pending_;
  std::vector<int> counts_;  // of the coordinates that each node has
};

}  // namespace

MeshData read_inp(const Source& source) { return AbaqusParser(source.content).finish(); }

std::string move_inp(const Source& source, const Move& move) {
  return AbaqusParser(source.content).with_nodes_moved(source.content, move);
}

std::string write_inp(const MeshData& mesh) {
  constexpr std::array kTypes{"T3D2", "S3", "S4", "C3D4", "C3D8", "C3D6", "C3D5"};  // in the order of the shapes
  std::string output = "*NODE";
  for (size_t number = 0; const Vec3& vertex : mesh.vertices) {
    (output += '\n') += std::to_string(++number);
    for (const double coordinate : vertex) append_for_abaqus(output += ", ", coordinate);
  }
  std::optional<CellShape> shape;
  for (size_t number = 0; const Cell& cell : elements_of(mesh)) {
    if (shape != cell.shape) output += text("\n*ELEMENT, TYPE=", kTypes.at(static_cast<size_t>(cell.shape)));
    shape = cell.shape;
    (output += '\n') += std::to_string(++number);
    for (const int corner : cell.used()) (output += ", ") += std::to_string(corner + 1);
  }
  return output + '\n';
}

}  // namespace vbc::io
