#include "io/mesh_file.hpp"

#include <algorithm>

#include "cage/cage_data.hpp"
#include "io/ply_reader.hpp"
#include "vbc/asset.hpp"
#include "vbc/watch.hpp"

namespace vbc::io {

struct Format {
  std::string_view extension;
  bool (*is_text)(std::string_view bytes);
  MeshData (*read)(const Source&);
  std::string (*write)(const MeshData&);
  std::string (*move)(const Source&, const Move&);  // none if the format holds nothing but points
};

namespace {

bool always(std::string_view /*bytes*/) { return true; }
bool never(std::string_view /*bytes*/) { return false; }
bool is_text_stl(std::string_view bytes) { return !is_binary_stl(bytes); }

constexpr std::array<Format, 14> kFormats{{
    {".obj", always, read_obj, write_obj, move_obj},
    {".ply", ply::is_text, read_ply, write_ply, move_ply},
    {".off", always, read_off, write_off, move_off},
    {".stl", is_text_stl, read_stl, write_stl, move_stl},
    {".gltf", always, read_gltf, write_gltf, move_gltf},
    {".glb", never, read_gltf, write_glb, move_gltf},
    {".vtk", is_text_vtk, read_vtk, write_vtk, move_vtk},
    {".vtu", is_text_vtu, read_vtu, write_vtu, move_vtu},
    {".msh", is_text_msh, read_msh, write_msh, move_msh},
    {".xyz", always, read_table, write_xyz, move_table},
    {".csv", always, read_table, write_csv, move_table},
    {".tsv", always, read_table, write_tsv, move_table},
    {".txt", always, read_table, write_xyz, move_table},
    {".npy", never, read_npy, write_npy, nullptr},
}};

const Format& format_of(const Path& path) {
  const auto* found = std::ranges::find(kFormats, extension_of(path), &Format::extension);
  if (found != kFormats.end()) return *found;
  std::string known;
  for (const Format& format : kFormats) known += text(" ", format.extension);
  fail(path, ": the extension does not name a mesh format; these do:", known);
}

/// Turns single-precision coordinates back into the decimals that they were rounded from, where that moves them by next
/// to nothing. A cage then gives the same model from a binary file as from a text.
Points as_decimals(Points points) {
  const double negligible = 2e-7 * (points.colwise().maxCoeff() - points.colwise().minCoeff()).maxCoeff();
  for (double& coordinate : std::span(points.data(), points.size())) {
    if (!(std::abs(coordinate) < 1e30)) continue;
    std::string digits;
    append_number(digits, static_cast<float>(coordinate));
    const double decimal = parse_number(digits).value_or(coordinate);
    if (static_cast<float>(coordinate) == coordinate && std::abs(decimal - coordinate) <= negligible)
      coordinate = decimal;
  }
  return points;
}

bool keeps_all(const Format& from, const Format& to) {
  return from.move != nullptr && (&from == &to || (from.move == move_gltf && to.move == move_gltf));
}

}  // namespace

void append_vector(std::string& output, const Vec3& vector, char separator, int count) {
  for (int axis = 0; axis < count; ++axis) append_number(axis == 0 ? output : output += separator, vector[axis]);
}

MeshFile::MeshFile(const Path& path, int threads)
    : MeshFile(path, about_file(path, [&] { return read_bytes(path); }), threads) {}

MeshFile::MeshFile(Path path, std::string bytes, int threads)
    : path_(std::move(path)), format_(&format_of(path_)), threads_(threads) {
  const Phase phase("reading a file");
  about_file(path_, [&] {
    content_ = format_->is_text(bytes) ? decode_text(std::move(bytes)) : std::move(bytes);
    data_ = format_->read(source());
    data_.tidy_attributes();
    if (data_.vertices.empty()) fail("it has no vertices");
  });
}

Cage MeshFile::to_cage() const {
  return about_file(path_, [&] {
    check_cage_size(data_.vertices.size(), kMaxCageFileVertices);
    std::vector<std::vector<int>> polygons;
    polygons.reserve(data_.polygon_count());
    for (size_t index = 0; index < data_.polygon_count(); ++index)
      polygons.emplace_back(data_.polygon(index).begin(), data_.polygon(index).end());
    const Points vertices = as_decimals(data_.points());
    const Cage cage =
        polygons.empty() ? Cage::from_points(vertices, to_points(data_.normals)) : Cage(vertices, polygons);
    return cage.with_colours(to_points(data_.colours));
  });
}

std::string MeshFile::moved(const Points& vertices, const Points& jacobians, const Path& output) const {
  const Phase phase("writing a file");
  const std::vector<Vec3> positions = to_vectors(vertices);
  if (keeps_all(*format_, format_of(output))) {
    return about_file(path_, [&] { return format_->move(source(), {data_, positions, jacobians, output}); });
  }
  MeshData mesh = data_;
  mesh.normals = moved_normals(data_, positions, jacobians);
  mesh.vertices = positions;
  return encode_mesh(mesh, output);
}

std::vector<std::string> MeshFile::losses(const Path& output, bool has_jacobians) const {
  const Format& format = format_of(output);
  std::vector<std::string> sentences;
  if (data_.has_extras && !keeps_all(*format_, format)) {
    const char* extras = !data_.cells.empty()       ? "fields and curved cells"
                         : !data_.opacities.empty() ? "the splats' shapes, opacities and harmonics"
                                                    : "texture coordinates, materials, groups, skins and morph targets";
    sentences.push_back(text(extras, " are kept only in the mesh's own format, ", format_->extension));
  }
  const bool keeps_cells = format.read == read_vtk || format.read == read_vtu || format.read == read_msh;
  if (!keeps_cells &&
      std::ranges::any_of(data_.cells, [](const Cell& cell) { return cell.shape >= CellShape::tetrahedron; }))
    sentences.emplace_back("this format has no solid cells, so it gets only their surface");
  if (data_.has_directions && !has_jacobians)
    sentences.emplace_back(
        "the binding has no gradients, so normals only turn with the faces, and morph targets and splats stay; bind "
        "this file");
  if (!data_.loss.empty()) sentences.push_back(data_.loss);
  return sentences;
}

std::vector<std::string> MeshFile::inversions(const Points& vertices) const {
  const size_t inverted = data_.cells.empty() ? 0 : count_inverted(data_, to_vectors(vertices));
  if (inverted == 0) return {};
  return {text("the pose leaves ", counted(inverted, "cell", "cells"), " inverted")};
}

std::string encode_mesh(const MeshData& mesh, const Path& path) {
  const Format& format = format_of(path);
  return about_file(path, [&] { return format.write(mesh); });
}

}  // namespace vbc::io

namespace vbc {

bool names_mesh_format(const Path& path) {
  return std::ranges::count(io::kFormats, extension_of(path), &io::Format::extension) > 0;
}

void check_mesh_format(const Path& path) { io::format_of(path); }

Mesh read_mesh(const std::filesystem::path& path) {
  const io::MeshFile file(path);
  return {file.data().points(), to_faces(file.data().triangles(), 3)};
}

Cage read_cage(const std::filesystem::path& path) { return io::MeshFile(path).to_cage(); }

void write_mesh(const std::filesystem::path& path, const Mesh& mesh) {
  about_file(path, [&] {
    check_points(mesh.vertices, 2, "the mesh's vertices");
    check_faces(mesh.triangles, mesh.vertices.rows());
  });
  write_bytes(path, io::encode_mesh(io::polygon_mesh(mesh.vertices, mesh.triangles), path));
}

}  // namespace vbc
