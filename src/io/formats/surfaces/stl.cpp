// STL, as text and binary. It has no shared vertices: each triangle brings its own three.
#include "base/bytes/binary.hpp"
#include "base/bytes/text.hpp"
#include "formats/formats.hpp"

namespace vbc::io {
namespace {

constexpr size_t kHeaderSize = 84, kTriangleSize = 50, kVectorSize = 12;

size_t claimed_triangles(std::string_view bytes) { return load<uint32_t>(bytes.data() + kHeaderSize - 4); }

Vec3 unit_normal(const std::vector<Vec3>& vertices, const Facet& triangle) {
  return polygon_normal(vertices, triangle).normalized();
}

void append_triangle(std::string& output, const std::vector<Vec3>& vertices, const Facet& triangle) {
  for (const Vec3& vector :
       {unit_normal(vertices, triangle), vertices[triangle[0]], vertices[triangle[1]], vertices[triangle[2]]}) {
    for (const double coordinate : vector) append_binary(output, static_cast<float>(coordinate));
  }
}

std::vector<Vec3> read_binary(std::string_view bytes) {
  const size_t count = claimed_triangles(bytes), held = (bytes.size() - kHeaderSize) / kTriangleSize;
  if (count > held) fail("the file is cut short: its header claims ", count, " triangles, but it holds ", held);
  check_vertex_count(3 * count);
  std::vector<Vec3> vertices(3 * count);
  for (size_t vertex = 0; vertex < vertices.size(); ++vertex) {
    const char* at = bytes.data() + kHeaderSize + vertex / 3 * kTriangleSize + (vertex % 3 + 1) * kVectorSize;
    vertices[vertex] = {load<float>(at), load<float>(at + 4), load<float>(at + 8)};
    if (!vertices[vertex].allFinite()) fail("triangle ", vertex / 3 + 1, " has a coordinate that is not finite");
  }
  return vertices;
}

std::vector<Vec3> read_text(std::string_view content) {
  std::vector<Vec3> vertices;
  std::string tag;
  for (TextReader reader(content); reader.next_line();) {
    tag = lower_case(reader.word());
    if (tag == "endfacet" && vertices.size() % 3 != 0) reader.fail_here("a facet needs three vertices");
    if (tag != "vertex") continue;
    for (double& coordinate : vertices.emplace_back()) coordinate = reader.number(reader.word());
    check_vertex_count(vertices.size());
  }
  if (tag != "endsolid" || vertices.size() % 3 != 0)
    fail("the file is cut short or is no STL: it does not end with 'endsolid'");
  return vertices;
}

}  // namespace

bool is_binary_stl(std::string_view bytes) {
  if (bytes.size() < kHeaderSize) return false;
  if (bytes.size() == kHeaderSize + kTriangleSize * claimed_triangles(bytes)) return true;
  // Binary files may start with "solid" too, but only text goes on to a "facet", in whichever encoding.
  std::string start = lower_case(bytes.substr(0, 2000));
  std::erase(start, '\0');
  return start.find("facet") == std::string::npos && start.find("endsolid") == std::string::npos;
}

MeshData read_stl(const Source& source) {
  MeshData mesh;
  mesh.is_single = is_binary_stl(source.content);
  mesh.vertices = is_binary_stl(source.content) ? read_binary(source.content) : read_text(source.content);
  for (int first = 0; first < static_cast<int>(mesh.vertices.size()); first += 3)
    mesh.add_polygon({first, first + 1, first + 2});
  return mesh;
}

std::string move_stl(const Source& source, const Move& move) {
  std::vector<Vec3> vertices = move.vertices;
  for (size_t first = 0; move.mirrors && first < vertices.size(); first += 3)
    std::swap(vertices[first + 1], vertices[first + 2]);
  Splicer splicer(source.content);
  const auto count = static_cast<int>(vertices.size());
  if (is_binary_stl(source.content)) {
    for (int first = 0; first < count; first += 3) {
      const std::string_view old = source.content.substr(kHeaderSize + first / 3 * kTriangleSize, 4 * kVectorSize);
      append_triangle(splicer.replace(old), vertices, {first, first + 1, first + 2});
    }
    return splicer.finish();
  }
  int vertex = 0;
  for (TextReader reader(source.content); reader.next_line();) {
    const std::string tag = lower_case(reader.word());
    if (tag == "vertex") {
      append_vector(splicer.replace(reader.rest()), vertices[vertex++]);
    } else if (tag == "facet" && vertex + 2 < count && lower_case(reader.word()) == "normal") {
      append_vector(splicer.replace(reader.rest()), unit_normal(vertices, {vertex, vertex + 1, vertex + 2}));
    }
  }
  return splicer.finish();
}

std::string write_stl(const MeshData& mesh) {
  const std::vector<Facet> triangles = mesh.triangles();
  if (triangles.empty()) fail("STL holds only faces, and this mesh has none");
  std::string output = "written by vbc";
  output.resize(kHeaderSize - 4, ' ');
  append_binary(output, static_cast<uint32_t>(triangles.size()));
  for (const Facet& triangle : triangles) {
    append_triangle(output, mesh.vertices, triangle);
    append_binary(output, uint16_t{0});
  }
  return output;
}

}  // namespace vbc::io
