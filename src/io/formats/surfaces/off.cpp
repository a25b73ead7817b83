// Geomview's OFF, with normals (NOFF), colours (COFF) and texture coordinates (STOFF).
#include "base/bytes/text.hpp"
#include "formats/formats.hpp"

namespace vbc::io {
namespace {

struct Header {
  size_t vertices, faces;
  bool normals, colours;
};

Header read_header(TextReader& reader) {
  std::string_view word = reader.word_on_any_line();
  std::string kind;
  if (const size_t at = word.find("OFF"); at != std::string_view::npos) {
    kind = word.substr(0, at);
    if (kind.find_first_not_of("STCN") != std::string::npos || reader.rest().starts_with("BINARY")) {
      reader.fail_here("only 3D text OFF files can be read");
    }
    word = word.size() > at + 3 ? word.substr(at + 3) : reader.word_on_any_line();  // some writers omit the line's end
  } else if (!parse_integer(word)) {
    fail("this is not an OFF file: it does not start with 'OFF'");
  }
  const int64_t vertices = reader.integer(word), faces = reader.integer(reader.word());
  const auto most = static_cast<int64_t>(reader.unread().size() / 4);
  if (vertices < 0 || faces < 0 || vertices > most || faces > most) {
    reader.fail_here("the file is cut short: it claims ", vertices, " vertices and ", faces, " faces, but only ",
                     reader.unread().size(), " bytes follow");
  }
  check_vertex_count(vertices);
  return {static_cast<size_t>(vertices), static_cast<size_t>(faces), kind.find('N') != std::string::npos,
          kind.find('C') != std::string::npos};
}

Vec3 read_vector(TextReader& reader) {
  Vec3 vector;
  for (double& coordinate : vector) coordinate = reader.number(reader.word());
  return vector;
}

}  // namespace

MeshData read_off(const Source& source) {
  TextReader reader(source.content, '#');
  const Header header = read_header(reader);
  MeshData mesh;
  for (size_t vertex = 0; vertex < header.vertices; ++vertex) {
    if (!reader.next_line()) fail("the file is cut short at vertex ", vertex + 1, " of ", header.vertices);
    mesh.vertices.push_back(read_vector(reader));
    if (header.normals) mesh.normals.push_back(read_vector(reader));
    if (header.colours) mesh.colours.push_back(read_vector(reader));
  }
  for (size_t face = 0; face < header.faces; ++face) {
    if (!reader.next_line()) fail("the file is cut short at face ", face + 1, " of ", header.faces);
    for (int64_t left = reader.integer(reader.word()); left > 0; --left) {
      const int64_t vertex = reader.integer(reader.word());
      if (vertex < 0 || vertex >= static_cast<int64_t>(header.vertices)) {
        reader.fail_here("the vertex index ", vertex, " is out of range: they count from 0, and the file has ",
                         header.vertices);
      }
      mesh.corners.push_back(static_cast<int>(vertex));
    }
    mesh.end_polygon();
  }
  return mesh;
}

std::string move_off(const Source& source, const Move& move) {
  const std::vector<Vec3> normals = moved_normals(move.rest, move.vertices, move.jacobians, move.mirrors);
  TextReader reader(source.content, '#');
  const Header header = read_header(reader);
  Splicer splicer(source.content);
  for (size_t vertex = 0; vertex < header.vertices; ++vertex) {
    reader.next_line();
    for (int index = 0; index < (header.normals ? 6 : 3); ++index) {
      append_moved(splicer.replace(reader.word()), (index < 3 ? move.vertices : normals)[vertex][index % 3],
                   move.rest.vertices[vertex][index % 3]);
    }
  }
  for (size_t face = 0; move.mirrors && face < header.faces; ++face) {
    reader.next_line();
    std::vector<std::string_view> corners(std::max<int64_t>(reader.integer(reader.word()), 0));
    for (std::string_view& corner : corners) corner = reader.word();
    reverse_corners(corners, splicer);
  }
  return splicer.finish();
}

std::string write_off(const MeshData& mesh) {
  std::string output =
      text(mesh.colours.empty() ? "" : "C", "OFF\n", mesh.vertices.size(), " ", mesh.polygon_count(), " 0\n");
  for (size_t vertex = 0; vertex < mesh.vertices.size(); ++vertex) {
    append_vector(output, mesh.vertices[vertex]);
    if (!mesh.colours.empty()) append_vector(output += ' ', (255 * mesh.colours[vertex]).array().round());
    output += mesh.colours.empty() ? "\n" : " 255\n";
  }
  for (size_t index = 0; index < mesh.polygon_count(); ++index) {
    output += std::to_string(mesh.polygon(index).size());
    for (const int vertex : mesh.polygon(index)) (output += ' ') += std::to_string(vertex);
    output += '\n';
  }
  return output;
}

}  // namespace vbc::io
