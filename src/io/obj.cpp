// Wavefront OBJ. Libraries rebuild the file around their own data model; a deformed mesh has to keep every other line.
#include <algorithm>
#include <utility>

#include "io/formats.hpp"
#include "io/text.hpp"

namespace vbc::io {
namespace {

TextReader obj_reader(std::string_view content) { return TextReader(content, '#', true); }

/// Indices count from 1, or back from the last item so far.
int resolve(const TextReader& reader, std::string_view word, size_t so_far, size_t total, const char* what) {
  const int64_t index = reader.integer(word), resolved = index < 0 ? static_cast<int64_t>(so_far) + index : index - 1;
  if (resolved < 0 || resolved >= static_cast<int64_t>(total)) {
    reader.fail_here("the ", what, " index ", index, " is out of range: they count from 1, and the file has ", total);
  }
  return static_cast<int>(resolved);
}

size_t count_vertices(std::string_view content) {
  size_t count = 0;
  for (TextReader reader = obj_reader(content); reader.next_line();) {
    if (reader.word() == "v") check_vertex_count(++count);
  }
  return count;
}

void read_vertex(TextReader& reader, MeshData& mesh) {
  std::array<double, 6> values{};
  size_t count = 0;
  for (; count < 2 || (count < values.size() && !reader.rest().empty()); ++count)
    values[count] = reader.number(reader.word());
  // Two coordinates make a 2D point; but among vertices with three, the line was cut.
  if (!mesh.vertices.empty() && (count == 2) != (mesh.columns == 2))
    reader.fail_here("some vertices have two coordinates and some three");
  mesh.columns = count == 2 ? 2 : 3;
  mesh.vertices.emplace_back(values[0], values[1], values[2]);
  if (count == 6) mesh.colours.emplace_back(values[3], values[4], values[5]);
}

/// The third part of "v/vt/vn"; empty if there is none.
std::string_view normal_index(std::string_view corner) {
  return std::ranges::count(corner, '/') == 2 ? corner.substr(corner.rfind('/') + 1) : std::string_view();
}

/// Some exporters leave "nan" where a face has no area. That spoils no geometry, so it is read as no direction.
Vec3 read_normal(TextReader& reader) {
  Vec3 normal;
  for (double& coordinate : normal) coordinate = parse_number(reader.word()).value_or(0);
  return normal.allFinite() ? normal : Vec3::Zero();
}

/// The normals of a moved mesh. Faces that shared one at rest may now face apart, so each vertex gets its own copy.
class MovedNormals {
 public:
  MovedNormals(std::string_view content, const Move& move) {
    std::vector<Vec3> stored;
    for (TextReader reader = obj_reader(content); reader.next_line();) {
      if (reader.word() == "vn") stored.push_back(read_normal(reader));
    }
    if (stored.empty()) return;
    std::vector<Use> uses = find_uses(content, move.rest, stored.size());
    if (uses.empty()) {  // without indices, readers pair normals with vertices
      normals_ = moved_normals(move.rest, move.vertices);
      if (normals_.empty()) normals_ = stored;
      return;
    }
    std::ranges::sort(uses, {}, [](const Use& use) { return std::tuple(use.normal, use.vertex, use.serial); });
    indices_.resize(uses.size());
    for (size_t at = 0; at < uses.size();) {
      const Use first = uses[at];
      Vec3 before = Vec3::Zero(), after = before;
      for (; at < uses.size() && uses[at].normal == first.normal && uses[at].vertex == first.vertex; ++at) {
        before += polygon_normal(move.rest.vertices, move.rest.polygon(uses[at].polygon));
        after += polygon_normal(move.vertices, move.rest.polygon(uses[at].polygon));
        indices_[uses[at].serial] = normals_.size();
      }
      normals_.push_back(turn_normal(stored[first.normal], before, after));
    }
  }

  [[nodiscard]] const std::vector<Vec3>& normals() const { return normals_; }
  /// For each corner that has a normal, in the file's order.
  [[nodiscard]] const std::vector<size_t>& indices() const { return indices_; }

 private:
  struct Use {
    int normal, vertex;
    size_t polygon, serial;
  };

  static std::vector<Use> find_uses(std::string_view content, const MeshData& rest, size_t total) {
    std::vector<Use> uses;
    size_t so_far = 0, polygon = 0;
    for (TextReader reader = obj_reader(content); reader.next_line();) {
      const std::string_view tag = reader.word();
      if (tag == "vn") ++so_far;
      if (tag != "f") continue;
      while (rest.polygon(polygon).size() == 2) ++polygon;  // from an "l"
      for (const int vertex : rest.polygon(polygon)) {
        const std::string_view index = normal_index(reader.word());
        if (!index.empty())
          uses.push_back({resolve(reader, index, so_far, total, "normal"), vertex, polygon, uses.size()});
      }
      ++polygon;
    }
    return uses;
  }

  std::vector<Vec3> normals_;
  std::vector<size_t> indices_;
};

}  // namespace

MeshData read_obj(const Source& source) {
  MeshData mesh;
  const size_t total = count_vertices(source.content);
  mesh.vertices.reserve(total);
  bool indexes_normals = false;
  for (TextReader reader = obj_reader(source.content); reader.next_line();) {
    const std::string_view tag = reader.word();
    const auto next_vertex = [&] {
      const std::string_view corner = reader.word();
      indexes_normals |= tag == "f" && !normal_index(corner).empty();
      return resolve(reader, corner.substr(0, corner.find('/')), mesh.vertices.size(), total, "vertex");
    };
    if (tag == "v") {
      read_vertex(reader, mesh);
    } else if (tag == "vn") {
      mesh.normals.push_back(read_normal(reader));
    } else if (tag == "f") {
      while (!reader.rest().empty()) mesh.corners.push_back(next_vertex());
      if (mesh.corners.size() < mesh.starts.back() + 3) reader.fail_here("a face needs three vertices or more");
      mesh.end_polygon();
    } else if (tag == "l") {
      for (int start = next_vertex(); !reader.rest().empty(); start = mesh.corners.back())
        mesh.add_polygon({start, next_vertex()});
    } else {
      mesh.has_extras |= tag == "vt" || tag == "usemtl" || tag == "g";
    }
  }
  if (indexes_normals) mesh.normals.clear();
  return mesh;
}

std::string write_obj(const MeshData& mesh) {
  std::string output;
  for (size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    append_vector(output += "v ", mesh.vertices[vertex]);
    if (!mesh.colours.empty()) append_vector(output += ' ', mesh.colours[vertex]);
    output += '\n';
  }
  for (const Vec3& normal : mesh.normals) {
    append_vector(output += "vn ", normal);
    output += '\n';
  }
  for (size_t index = 0; index < mesh.polygon_count(); ++index) {
    const bool is_edge = mesh.polygon(index).size() == 2;
    output += is_edge ? 'l' : 'f';
    for (const int vertex : mesh.polygon(index)) {
      (output += ' ') += std::to_string(vertex + 1);
      if (!is_edge && !mesh.normals.empty()) (output += "//") += std::to_string(vertex + 1);
    }
    output += '\n';
  }
  return output;
}

std::string move_obj(const Source& source, const Move& move) {
  const MovedNormals moved(source.content, move);
  const std::string_view line_end = source.content.find("\r\n") == std::string_view::npos ? "\n" : "\r\n";
  Splicer splicer(source.content);
  size_t vertex = 0, use = 0;
  bool normals_written = false;
  for (TextReader reader = obj_reader(source.content); reader.next_line();) {
    const std::string_view tag = reader.word();
    if (tag == "v") {
      for (int axis = 0; axis < move.rest.columns; ++axis)
        append_number(splicer.replace(reader.word()), move.vertices[vertex][axis]);
      ++vertex;
    } else if (tag == "vn") {
      std::string& output = splicer.replace(reader.whole_line());
      if (std::exchange(normals_written, true)) continue;
      for (const Vec3& normal : moved.normals()) {
        append_vector(output += "vn ", normal);
        output += line_end;
      }
    } else if (tag == "f" && !moved.indices().empty()) {
      while (!reader.rest().empty()) {
        const std::string_view index = normal_index(reader.word());
        if (!index.empty()) splicer.replace(index) += std::to_string(moved.indices()[use++] + 1);
      }
    }
  }
  return splicer.finish();
}

}  // namespace vbc::io
