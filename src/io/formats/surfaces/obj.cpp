// Wavefront OBJ. Libraries rebuild the file around their own data model; a deformed mesh has to keep every other line.
#include <algorithm>
#include <utility>

#include "base/bytes/text.hpp"
#include "formats/formats.hpp"
#include "formats/surfaces/obj_materials.hpp"
#include "host/parallel.hpp"

namespace vbc::io {
namespace {

constexpr const char* kMixedColumns = "some vertices have two coordinates and some three";

TextReader obj_reader(std::string_view content) { return TextReader(content, '#', true); }

/// Indices count from 1, or back from the last item so far.
int resolve(const TextReader& reader, std::string_view word, size_t so_far, size_t total, const char* what) {
  const int64_t index = reader.integer(word), resolved = index < 0 ? static_cast<int64_t>(so_far) + index : index - 1;
  if (resolved < 0 || resolved >= static_cast<int64_t>(total)) {
    reader.fail_here("the ", what, " index ", index, " is out of range: they count from 1, and the file has ", total);
  }
  return static_cast<int>(resolved);
}

/// Part of a file, which one thread reads or rewrites.
struct Piece {
  std::string_view content;
  size_t offset = 0, vertices_before = 0;  // in the file
  bool has_normals = false;

  [[nodiscard]] TextReader reader() const {
    TextReader own = obj_reader(content);
    own.follow({content.data() - offset, offset});
    return own;
  }
};

/// A last piece without content has the totals.
std::vector<Piece> split_into_pieces(const Source& source) {
  std::vector<Piece> pieces;
  for (const std::string_view content :
       split_at_lines(source.content, std::max<size_t>(source.content.size() / 64, 1 << 16)))
    pieces.push_back({content, static_cast<size_t>(content.data() - source.content.data())});
  pieces.emplace_back();
  parallel_for(pieces.size() - 1, source.threads, [&](size_t index) {
    if (pieces[index].content.find('v') == std::string_view::npos) return;  // as in most of a mesh's faces
    size_t vertices = 0;
    bool has_normals = false;
    for (TextReader reader = obj_reader(pieces[index].content); reader.next_line();) {
      const std::string_view tag = reader.word();
      vertices += tag == "v" ? 1 : 0;
      has_normals |= tag == "vn";
    }
    pieces[index].has_normals = has_normals;
    pieces[index + 1].vertices_before = vertices;
  });
  for (size_t index = 1; index < pieces.size(); ++index)
    pieces[index].vertices_before += pieces[index - 1].vertices_before;
  check_vertex_count(pieces.back().vertices_before);
  return pieces;
}

void read_vertex(TextReader& reader, MeshData& mesh) {
  std::array<double, 6> values{};
  size_t count = 0;
  for (; count < 2 || (count < values.size() && !reader.rest().empty()); ++count)
    values[count] = reader.number(reader.word());
  // Two coordinates make a 2D point; but among vertices with three, the line was cut.
  if (!mesh.vertices.empty() && (count == 2) != (mesh.columns == 2)) reader.fail_here(kMixedColumns);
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
      normals_ = moved_normals(move.rest, move.vertices, move.jacobians, move.mirrors);
      if (normals_.empty()) normals_ = stored;
      return;
    }
    std::ranges::sort(uses, {}, [](const Use& use) { return std::tuple(use.normal, use.vertex, use.serial); });
    indices_.resize(uses.size());
    const bool has_jacobians = move.jacobians.rows() > 0;
    for (size_t at = 0; at < uses.size();) {
      const Use first = uses[at];
      Vec3 before = Vec3::Zero(), after = before;
      for (; at < uses.size() && uses[at].normal == first.normal && uses[at].vertex == first.vertex; ++at) {
        indices_[uses[at].serial] = normals_.size();
        if (has_jacobians) continue;
        before += polygon_normal(move.rest.vertices, move.rest.polygon(uses[at].polygon));
        after += polygon_normal(move.vertices, move.rest.polygon(uses[at].polygon));
      }
      normals_.push_back(has_jacobians
                             ? deformed_normal(jacobian_at(move.jacobians, first.vertex), stored[first.normal])
                             : turn_normal(stored[first.normal], before, move.mirrors ? -after : after));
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

struct PieceMesh {
  MeshData mesh;
  bool indexes_normals = false;
  std::exception_ptr failure;
};

void read_piece(const Piece& piece, size_t total, PieceMesh& result) {
  MeshData& mesh = result.mesh;
  for (TextReader reader = piece.reader(); reader.next_line();) {
    const std::string_view tag = reader.word();
    const auto next_vertex = [&] {
      const std::string_view corner = reader.word();
      const size_t slash = std::ranges::find(corner, '/') - corner.begin();
      result.indexes_normals |= slash < corner.size() && tag == "f" && !normal_index(corner).empty();
      return resolve(reader, corner.substr(0, slash), piece.vertices_before + mesh.vertices.size(), total, "vertex");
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
}

template <class Item>
void join(std::vector<PieceMesh>& parts, std::vector<Item> MeshData::*member, MeshData& mesh) {
  size_t count = 0;
  for (const PieceMesh& part : parts) count += (part.mesh.*member).size();
  (mesh.*member).reserve(count);
  for (PieceMesh& part : parts) {
    const std::vector<Item> items = std::move(part.mesh.*member);
    (mesh.*member).insert((mesh.*member).end(), items.begin(), items.end());
  }
}

/// `moved` is null if the file has no normals. If it has some, the piece must be the whole file.
std::string move_piece(const Piece& piece, const Move& move, const MovedNormals* moved) {
  const std::string_view line_end =
      moved == nullptr || piece.content.find("\r\n") == std::string_view::npos ? "\n" : "\r\n";
  Splicer splicer(piece.content);
  size_t vertex = piece.vertices_before, use = 0;
  bool normals_written = false;
  for (TextReader reader = piece.reader(); reader.next_line();) {
    const std::string_view tag = reader.word();
    if (tag == "v") {
      for (int axis = 0; axis < move.rest.columns; ++axis)
        append_moved(splicer.replace(reader.word()), move.vertices[vertex][axis], move.rest.vertices[vertex][axis]);
      ++vertex;
    } else if (tag == "vn" && moved != nullptr) {
      std::string& output = splicer.replace(reader.whole_line());
      if (std::exchange(normals_written, true)) continue;
      for (const Vec3& normal : moved->normals()) {
        append_vector(output += "vn ", normal);
        output += line_end;
      }
    } else if (tag == "f" && moved != nullptr && !moved->indices().empty()) {
      while (!reader.rest().empty()) {
        const std::string_view index = normal_index(reader.word());
        if (!index.empty()) splicer.replace(index) += std::to_string(moved->indices()[use++] + 1);
      }
    }
  }
  return splicer.finish();
}

}  // namespace

MeshData read_obj(const Source& source) {
  const std::vector<Piece> pieces = split_into_pieces(source);
  std::vector<PieceMesh> parts(pieces.size());
  parallel_for(pieces.size(), source.threads, [&](size_t index) {
    PieceMesh own;
    try {
      read_piece(pieces[index], pieces.back().vertices_before, own);
    } catch (const Error&) {
      own.failure = std::current_exception();  // so that the file's first error is the one reported
    }
    parts[index] = std::move(own);
  });

  MeshData mesh;
  size_t polygons = 0;
  for (const PieceMesh& part : parts) polygons += part.mesh.polygon_count();
  mesh.starts.reserve(polygons + 1);
  for (size_t index = 0; index < parts.size(); ++index) {
    const MeshData& part = parts[index].mesh;
    if (!part.vertices.empty() && pieces[index].vertices_before > 0 && part.columns != mesh.columns) {
      TextReader reader = pieces[index].reader();
      while (reader.next_line() && reader.word() != "v") continue;
      reader.fail_here(kMixedColumns);
    }
    if (parts[index].failure) std::rethrow_exception(parts[index].failure);
    if (!part.vertices.empty()) mesh.columns = part.columns;
    mesh.has_extras |= part.has_extras;
    mesh.has_directions |= !part.normals.empty();
    for (size_t polygon = 1, base = mesh.starts.back(); polygon < part.starts.size(); ++polygon)
      mesh.starts.push_back(base + part.starts[polygon]);
  }
  join(parts, &MeshData::vertices, mesh);
  join(parts, &MeshData::colours, mesh);
  join(parts, &MeshData::corners, mesh);
  if (std::ranges::none_of(parts, &PieceMesh::indexes_normals)) join(parts, &MeshData::normals, mesh);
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

namespace {

std::string with_faces_reversed(std::string_view content) {
  Splicer splicer(content);
  std::vector<std::string_view> corners;
  for (TextReader reader = obj_reader(content); reader.next_line(); corners.clear()) {
    if (reader.word() != "f") continue;
    while (!reader.rest().empty()) corners.push_back(reader.word());
    reverse_corners(corners, splicer);
  }
  return splicer.finish();
}

std::string with_vertices_moved(const Source& source, const Move& move) {
  const std::vector<Piece> pieces = split_into_pieces(source);
  if (std::ranges::any_of(pieces, &Piece::has_normals)) {
    const MovedNormals moved(source.content, move);
    return move_piece({source.content}, move, &moved);
  }
  std::vector<std::string> parts(pieces.size() - 1);
  const auto has_vertices = [&](size_t index) {
    return pieces[index + 1].vertices_before > pieces[index].vertices_before;
  };
  parallel_for(parts.size(), source.threads, [&](size_t index) {
    if (has_vertices(index)) parts[index] = move_piece(pieces[index], move, nullptr);
  });
  std::string output;
  output.reserve(source.content.size() + 20 * move.vertices.size());
  for (size_t index = 0; index < parts.size(); ++index)
    has_vertices(index) ? output += std::exchange(parts[index], {}) : output += pieces[index].content;
  return output;
}

}  // namespace

std::string move_obj(const Source& source, const Move& move) {
  std::string moved = with_vertices_moved(source, move);
  return with_libraries_found(move.mirrors ? with_faces_reversed(moved) : std::move(moved), source, move.output);
}

}  // namespace vbc::io
