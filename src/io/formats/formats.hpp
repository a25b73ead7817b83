// The mesh and point formats. Each has three functions:
//   read_X     the file's content → a mesh
//   write_X    a mesh → a new file
//   move_X     the file's content with its vertices moved and its directions turned, and all else as it was
// The content of a text file has been through decode_text.
#pragma once

#include <functional>

#include "base/bytes/binary.hpp"
#include "base/bytes/text.hpp"
#include "formats/mesh_data.hpp"
#include "vbc/files.hpp"

namespace vbc::io {

struct Source {
  std::string_view content;
  Path folder = {};  // where files that it refers to are
  int threads = 1;
};

struct Move {
  const MeshData& rest;
  const std::vector<Vec3>& vertices;
  const Points& jacobians;  // no rows if they are not known
  Path output = {};
  /// Where other points go, such as joints. Without it, that is guessed from the vertices around them.
  std::function<Points(const Points&)> deform = {};
  bool mirrors = false;  // the whole mesh, whose faces must then be reversed
};

MeshData read_obj(const Source& source);
std::string write_obj(const MeshData& mesh);
std::string move_obj(const Source& source, const Move& move);

MeshData read_ply(const Source& source);
std::string write_ply(const MeshData& mesh);
std::string move_ply(const Source& source, const Move& move);

MeshData read_off(const Source& source);
std::string write_off(const MeshData& mesh);
std::string move_off(const Source& source, const Move& move);

bool is_binary_stl(std::string_view bytes);
MeshData read_stl(const Source& source);
std::string write_stl(const MeshData& mesh);
std::string move_stl(const Source& source, const Move& move);

/// The same file without compression or instancing, if it has any, so that those are decoded only once.
std::optional<std::string> plain_gltf(const Source& source);
/// These read both .gltf and .glb; move_gltf writes whichever the output's extension says.
MeshData read_gltf(const Source& source);
std::string write_gltf(const MeshData& mesh);
std::string write_glb(const MeshData& mesh);
std::string move_gltf(const Source& source, const Move& move);

bool is_text_vtk(std::string_view bytes);
MeshData read_vtk(const Source& source);
std::string write_vtk(const MeshData& mesh);
std::string move_vtk(const Source& source, const Move& move);

bool is_text_vtu(std::string_view bytes);
MeshData read_vtu(const Source& source);
std::string write_vtu(const MeshData& mesh);
/// Polygonal data, which the functions for VTU read and move too.
std::string write_vtp(const MeshData& mesh);
std::string move_vtu(const Source& source, const Move& move);

bool is_text_msh(std::string_view bytes);
MeshData read_msh(const Source& source);
std::string write_msh(const MeshData& mesh);
std::string move_msh(const Source& source, const Move& move);

MeshData read_su2(const Source& source);
std::string write_su2(const MeshData& mesh);
std::string move_su2(const Source& source, const Move& move);

/// Abaqus and CalculiX.
MeshData read_inp(const Source& source);
std::string write_inp(const MeshData& mesh);
std::string move_inp(const Source& source, const Move& move);

MeshData read_medit(const Source& source);
std::string write_medit(const MeshData& mesh);
std::string move_medit(const Source& source, const Move& move);

/// CSV and XYZ.
MeshData read_table(const Source& source);
std::string write_csv(const MeshData& mesh);
std::string write_tsv(const MeshData& mesh);
std::string write_xyz(const MeshData& mesh);
std::string move_table(const Source& source, const Move& move);

struct NpyHeader {
  size_t size;
  NumberType type;
  bool big_endian, by_column;
  std::vector<int64_t> shape;
  std::string shape_text;  // for a message
};
NpyHeader read_npy_header(std::string_view bytes);
MeshData read_npy(const Source& source);
std::string write_npy(const MeshData& mesh);
/// What precedes a C-ordered matrix of little-endian floats with `size` bytes each. A `depth` gives it a third axis.
std::string npy_header(size_t size, size_t rows, size_t columns, size_t depth = 0);

/// Replaces the corners of a face by the same ones in the other order, from the same first.
void reverse_corners(std::span<const std::string_view> corners, Splicer& splicer);

/// Appends the vector's first `count` coordinates with `separator` between them.
void append_vector(std::string& output, const Vec3& vector, char separator = ' ', int count = 3);
/// With blanks, and with all their digits, which thin cells need.
void append_exactly(std::string& output, const Vec3& vector, int count = 3);

}  // namespace vbc::io
