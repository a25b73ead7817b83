// The native meshes of SU2, whose cells have VTK's numbers.
#include <map>
#include <utility>

#include "formats/volumes/text_mesh.hpp"
#include "formats/volumes/vtk_cells.hpp"

namespace vbc::io {
namespace {

TextMesh parse_su2(std::string_view content) {
  TextMesh result;
  VtkCells cells;  // of a zone, in which they may come before the points
  size_t first = 0;
  int64_t dimension = 0;
  const auto end_zone = [&] {
    add_vtk_cells(std::exchange(cells, {}), first, result.mesh);
    first = result.mesh.vertices.size();
  };
  for (TextReader reader(content, '%'); reader.next_line();) {
    const size_t equals = reader.rest().find('=');
    if (equals == std::string_view::npos) continue;
    const std::string key = lower_case(trim(reader.rest().substr(0, equals)));
    if (key == "ffd_tag") result.mesh.loss = "its free-form deformation boxes do not move";
    if (key != "ndime" && key != "nelem" && key != "npoin") continue;
    const int64_t count = reader.integer(TextReader(reader.rest().substr(equals + 1)).word_on_any_line());
    if (key == "ndime") {
      end_zone();
      dimension = count;
    }
    if (dimension != 2 && dimension != 3) reader.fail_here("NDIME must come first, and be 2 or 3");
    for (int64_t item = 0; item < count && key != "ndime"; ++item) {
      if (!reader.next_line())
        fail("the file is cut short: it has ", item, " of ", count, key == "npoin" ? " points" : " elements");
      if (key == "npoin") {
        const std::array words{reader.word(), reader.word(), reader.word()};
        result.add_point(reader, std::span(words).first(dimension));
        continue;
      }
      static const std::map<int64_t, int> kCorners{{3, 2}, {5, 3}, {9, 4}, {10, 4}, {12, 8}, {13, 6}, {14, 5}};
      const auto type = kCorners.find(reader.integer(reader.word()));
      if (type == kCorners.end()) reader.fail_here("this type of element is not one of SU2's linear ones");
      for (int corner = 0; corner < type->second; ++corner) cells.nodes.push_back(reader.integer(reader.word()));
      cells.starts.push_back(std::ssize(cells.nodes));
      cells.types.push_back(type->first);
    }
  }
  end_zone();
  return result;
}

}  // namespace

MeshData read_su2(const Source& source) { return parse_su2(source.content).finish(); }

std::string move_su2(const Source& source, const Move& move) {
  return parse_su2(source.content).moved(source.content, move);
}

std::string write_su2(const MeshData& mesh) {
  MeshData elements;
  elements.cells = elements_of(mesh);
  const bool is_solid = !elements.cells.empty() && elements.cells[0].shape >= CellShape::tetrahedron;
  if (!is_solid && std::ranges::any_of(mesh.vertices, [](const Vec3& vertex) { return vertex.z() != 0; }))
    fail("SU2 holds solid cells, or flat ones in the plane z = 0");
  const VtkCells cells = to_vtk_cells(elements, true);
  std::string output = text("NDIME= ", is_solid ? 3 : 2, "\nNELEM= ", cells.types.size());
  for (size_t cell = 0; cell < cells.types.size(); ++cell) {
    (output += '\n') += std::to_string(cells.types[cell]);
    for (int64_t at = cells.starts[cell]; at < cells.starts[cell + 1]; ++at)
      (output += ' ') += std::to_string(cells.nodes[at]);
  }
  output += text("\nNPOIN= ", mesh.vertices.size());
  for (const Vec3& vertex : mesh.vertices) append_exactly(output += '\n', vertex, is_solid ? 3 : 2);
  return output + "\nNMARK= 0\n";
}

}  // namespace vbc::io
