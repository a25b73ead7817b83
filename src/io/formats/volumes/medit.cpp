// The .mesh of Medit, MMG and FreeFEM, as text: keywords, each followed by a count and that many rows.
#include "formats/volumes/text_mesh.hpp"

namespace vbc::io {
namespace {

/// In the order of the shapes. A curved cell's keyword goes on, as in "TetrahedraP2".
constexpr std::array<std::string_view, 7> kMeditKeywords{"Edges",     "Triangles", "Quadrilaterals", "Tetrahedra",
                                                         "Hexahedra", "Prisms",    "Pyramids"};

void read_medit_cells(CellShape shape, const TextReader& reader, std::span<const std::string_view> words,
                      MeshData& mesh) {
  const int64_t count = reader.integer(words.empty() ? "" : words[0]), length = std::ssize(words) - 1;
  if (count == 0) return;
  if (count < 0 || length < count || length % count != 0)
    reader.fail_here("the cells above do not fit their count of ", count);
  std::vector<int64_t> nodes(length / count - 1);  // each row ends with a label
  for (int64_t cell = 0; cell < count; ++cell) {
    for (size_t k = 0; k < nodes.size(); ++k)
      nodes[k] = std::max<int64_t>(reader.integer(words[1 + cell * (nodes.size() + 1) + k]), 0) - 1;
    add_cell(shape, nodes, mesh);
  }
}

TextMesh parse_medit(std::string_view content) {
  TextMesh result;
  TextReader reader(content, '#');
  std::string_view keyword = reader.word_on_any_line();
  if (keyword != "MeshVersionFormatted")
    fail("this is not a Medit mesh: it does not start with 'MeshVersionFormatted'");
  int64_t dimension = 3;
  std::vector<std::string_view> words;
  for (std::string_view next; !keyword.empty() && keyword != "End"; keyword = next) {
    if (keyword == "Dimension") dimension = reader.integer(reader.word_on_any_line());
    for (int64_t left = keyword == "Vertices" ? reader.integer(reader.word_on_any_line()) : 0; left > 0; --left) {
      words.resize(std::clamp<int64_t>(dimension, 1, 4));
      for (std::string_view& word : words) word = reader.word_on_any_line();
      result.add_point(reader, words);
      reader.word_on_any_line();  // its label
    }
    for (words.clear(); parse_number(next = reader.word_on_any_line());) words.push_back(next);
    if (keyword == "Normals" || keyword == "Tangents") result.mesh.loss = "its normals and tangents do not turn";
    for (size_t shape = 0; shape < kMeditKeywords.size(); ++shape) {
      const std::string_view order = keyword.substr(std::min(kMeditKeywords[shape].size(), keyword.size()));
      if (keyword.starts_with(kMeditKeywords[shape]) && order.size() <= 2)
        read_medit_cells(static_cast<CellShape>(shape), reader, words, result.mesh);
    }
  }
  return result;
}

}  // namespace

MeshData read_medit(const Source& source) { return parse_medit(source.content).finish(); }

std::string move_medit(const Source& source, const Move& move) {
  return parse_medit(source.content).moved(source.content, move);
}

std::string write_medit(const MeshData& mesh) {
  std::string output =
      text("MeshVersionFormatted 2\nDimension ", mesh.columns, "\nVertices\n", mesh.vertices.size(), "\n");
  for (const Vec3& vertex : mesh.vertices) {
    append_exactly(output, vertex, mesh.columns);
    output += " 0\n";
  }
  const std::vector<Cell> cells = cells_to_write(mesh);
  for (size_t index = 0; index < kMeditKeywords.size(); ++index) {
    const auto shape = static_cast<CellShape>(index);
    if (const auto count = std::ranges::count(cells, shape, &Cell::shape); count > 0)
      output += text(kMeditKeywords[index], "\n", count, "\n");
    for (const Cell& cell : cells) {
      if (cell.shape != shape) continue;
      for (const int corner : cell.used()) (output += std::to_string(corner + 1)) += ' ';
      output += "0\n";
    }
  }
  return output + "End\n";
}

}  // namespace vbc::io
