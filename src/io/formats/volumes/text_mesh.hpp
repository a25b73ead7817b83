// A simulation mesh in a text, and where its coordinates stand there.
#pragma once

#include "base/bytes/text.hpp"
#include "formats/formats.hpp"

namespace vbc::io {

struct TextMesh {
  MeshData mesh;
  std::vector<std::string_view> coordinates;

  /// `reader` is at the words' line. Throws Error unless there are two or three, and as many as for the points before.
  void add_point(const TextReader& reader, std::span<const std::string_view> words) {
    if (words.size() < 2 || words.size() > 3 || (!mesh.vertices.empty() && std::ssize(words) != mesh.columns))
      reader.fail_here("a point needs two or three coordinates, and all points the same number");
    mesh.columns = static_cast<int>(words.size());
    Vec3& point = mesh.vertices.emplace_back(Vec3::Zero());
    for (int axis = 0; axis < mesh.columns; ++axis) point[axis] = reader.number(coordinates.emplace_back(words[axis]));
    check_vertex_count(mesh.vertices.size());
  }

  MeshData finish() {
    add_cell_polygons(mesh);
    mesh.has_extras = true;
    return std::move(mesh);
  }

  /// The text with those coordinates replaced that have moved.
  [[nodiscard]] std::string moved(std::string_view content, const Move& move) const {
    Splicer splicer(content);
    for (size_t at = 0; at < coordinates.size(); ++at) {
      const size_t vertex = at / mesh.columns;
      const auto axis = static_cast<int>(at % mesh.columns);
      if (const double value = move.vertices[vertex][axis]; value != mesh.vertices[vertex][axis])
        append_exactly(splicer.replace(coordinates[at]), value);
    }
    return splicer.finish();
  }
};

/// The cells of the highest dimension, which are all that a solver takes for its elements.
inline std::vector<Cell> elements_of(const MeshData& mesh) {
  std::vector<Cell> cells = cells_to_write(mesh);
  for (const CellShape least : {CellShape::tetrahedron, CellShape::triangle}) {
    const auto is_lower = [&](const Cell& cell) { return cell.shape < least; };
    if (!std::ranges::all_of(cells, is_lower)) std::erase_if(cells, is_lower);
  }
  return cells;
}

}  // namespace vbc::io
