// Stanford PLY, as text and in both byte orders.
#include <utility>

#include "formats/formats.hpp"
#include "formats/ply/ply_vertex.hpp"
#include "formats/splats/splat_table.hpp"

namespace vbc::io {

using ply::Element;
using ply::Property;
using enum ply::Role;

namespace {

/// -1 ends a strip. Every other triangle of one is wound the other way.
void continue_strip(int vertex, std::vector<int>& strip, MeshData& mesh) {
  if (vertex < 0) return strip.clear();
  if (const size_t count = strip.size(); count >= 2) {
    const int a = strip[count - 2 + count % 2], b = strip[count - 1 - count % 2];
    if (a != b && a != vertex && b != vertex) mesh.add_polygon({a, b, vertex});
  }
  strip.push_back(vertex);
}

void check_reversible(const ply::Reader& reader) {
  for (const Element& element : reader.elements()) {
    for (const Property& property : element.properties) {
      if (property.role == kStrip || (property.length_type && property.role != kCorners && element.has(kCorners)))
        fail("the pose mirrors it, and its list ", quote(property.name),
             " cannot be reversed; write it in another format");
    }
  }
}

}  // namespace

MeshData read_ply(const Source& source) {
  ply::Reader reader(source.content);
  if (reader.is_compressed()) return to_mesh(read_ply_splats(source.content));
  const Element& vertices = reader.vertices();
  MeshData mesh;
  mesh.columns = vertices.has(kPosition + 2) ? 3 : 2;
  const ply::VertexKind kind(vertices);
  mesh.has_extras =
      std::ranges::any_of(vertices.properties, [](const Property& property) { return property.role >= kBaseHarmonic; });
  mesh.has_directions = mesh.needs_jacobians = kind.is_splat();
  mesh.loss = kind.loss();
  mesh.is_single =
      reader.is_binary() && std::ranges::find(vertices.properties, kPosition, &Property::role)->type.size == 4;
  std::set<size_t> broken;
  std::vector<int> strip;
  if (vertices.has(kOpacity)) mesh.opacities.resize(vertices.count);
  const std::array attributes{&mesh.vertices, &mesh.normals, &mesh.colours, &mesh.colours};
  for (int role = kPosition; role < kOpacity; ++role) {
    if (vertices.has(role)) attributes[role / 3]->resize(vertices.count, Vec3::Zero());
  }
  reader.walk(
      [&](size_t row, const Property& property, double value, std::string_view /*bytes*/) {
        if (kind.is_broken_by(property.role, value)) broken.insert(row);
        if (property.role == kStrip) return continue_strip(static_cast<int>(value), strip, mesh);
        if (property.role >= kCorners) return mesh.corners.push_back(static_cast<int>(value));
        if (property.role == kOpacity)
          mesh.opacities[row] = std::isnan(value) ? 0 : 1 / (1 + std::exp(-value));  // from its logit
        if (property.role >= kOpacity) return;
        if (property.role >= kBaseHarmonic)
          value = std::clamp(0.5 + kConstantHarmonic * value, 0.0, 1.0);
        else if (property.role >= kColour && property.type.kind != 'f')
          value /= property.type.size == 2 ? 65535 : 255;
        (*attributes[property.role / 3])[row][property.role % 3] = value;
      },
      [&] {
        if (mesh.corners.size() > mesh.starts.back()) mesh.end_polygon();
        strip.clear();
      });
  hide_broken_splats(broken, mesh);
  if (mesh.polygon_count() > 0 || mesh.columns == 2) mesh.opacities.clear();
  return mesh;
}

std::string move_ply(const Source& source, const Move& move) {
  const bool has_jacobians = move.jacobians.rows() > 0;
  const std::vector<Vec3> normals = moved_normals(move.rest, move.vertices, move.jacobians, move.mirrors);
  ply::Reader reader(source.content);
  const ply::VertexKind kind(reader.vertices());
  Splicer splicer(source.content);
  // A splat's values change together, so a row is written when all of it has been read.
  std::vector<std::pair<const Property*, std::string_view>> fields;
  ply::VertexValues values{};
  std::vector<std::string_view> corners;
  size_t vertex = 0;
  bool is_broken = false;
  if (move.mirrors) check_reversible(reader);
  reader.walk(
      [&](size_t /*row*/, const Property& property, double value, std::string_view bytes) {
        if (move.mirrors && property.role == kCorners) corners.push_back(bytes);
        is_broken |= kind.is_broken_by(property.role, value);
        if (!kind.changes(property.role) || (property.role >= kColour && !has_jacobians)) return;
        fields.emplace_back(&property, bytes);
        values[property.role] = value;
      },
      [&] {
        reverse_corners(std::exchange(corners, {}), splicer);
        if (fields.empty()) return;
        if (std::exchange(is_broken, false)) fields.clear();
        if (has_jacobians && kind.is_splat())
          kind.deform(jacobian_at(move.jacobians, static_cast<Eigen::Index>(vertex)), values);
        Vec3::Map(&values[kPosition]) = move.vertices[vertex];
        if (!normals.empty()) Vec3::Map(&values[kNormal]) = normals[vertex];
        for (const auto& [property, bytes] : fields)
          reader.append(splicer.replace(bytes), property->type, values[property->role],
                        move.rest.vertices[vertex][property->role % 3]);
        fields.clear();
        ++vertex;
      });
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
