#include "assets/mesh_file.hpp"

#include <algorithm>

#include "formats/ply/ply_reader.hpp"
#include "formats/splats/splat_table.hpp"
#include "vbc/asset.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc::io {

struct Format {
  std::string_view extension;
  bool (*is_text)(std::string_view bytes);
  MeshData (*read)(const Source&);
  std::string (*write)(const MeshData&);
  std::string (*move)(const Source&, const Move&);  // none if the format holds nothing but points or splats
  SplatTable (*read_splats)(std::string_view) = nullptr;
  std::string (*write_splats)(SplatTable&, const Path&) = nullptr;
};

namespace {

bool always(std::string_view /*bytes*/) { return true; }
bool never(std::string_view /*bytes*/) { return false; }
bool is_text_stl(std::string_view bytes) { return !is_binary_stl(bytes); }

template <SplatTable (*kRead)(std::string_view)>
MeshData read_centres(const Source& source) {
  return to_mesh(kRead(source.content));
}
std::string refuse_mesh(const MeshData& /*mesh*/) {
  fail("this format holds only Gaussian splats, and is written only from a PLY, SPZ or .splat file of them");
}

std::string refuse_avatar(const MeshData& /*mesh*/) { fail("a VRM is written only from another; write a .glb"); }

constexpr std::array<Format, 21> kFormats{{
    {".obj", always, read_obj, write_obj, move_obj},
    {".ply", ply::is_text, read_ply, write_ply, move_ply, read_ply_splats, write_ply_splats},
    {".off", always, read_off, write_off, move_off},
    {".stl", is_text_stl, read_stl, write_stl, move_stl},
    {".gltf", always, read_gltf, write_gltf, move_gltf},
    {".glb", never, read_gltf, write_glb, move_gltf},
    {".vrm", never, read_gltf, refuse_avatar, move_gltf},
    {".vtk", is_text_vtk, read_vtk, write_vtk, move_vtk},
    {".vtu", is_text_vtu, read_vtu, write_vtu, move_vtu},
    {".vtp", is_text_vtu, read_vtu, write_vtp, move_vtu},
    {".su2", always, read_su2, write_su2, move_su2},
    {".inp", always, read_inp, write_inp, move_inp},
    {".mesh", always, read_medit, write_medit, move_medit},
    {".splat", never, read_centres<read_dot_splat>, refuse_mesh, nullptr, read_dot_splat, write_dot_splat},
    {".spz", never, read_centres<read_spz>, refuse_mesh, nullptr, read_spz, write_spz},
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

void append_exactly(std::string& output, const Vec3& vector, int count) {
  for (int axis = 0; axis < count; ++axis) append_exactly(axis == 0 ? output : output += ' ', vector[axis]);
}

void reverse_corners(std::span<const std::string_view> corners, Splicer& splicer) {
  for (size_t at = 1; at < corners.size(); ++at) splicer.replace(corners[at]) += corners[corners.size() - at];
}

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
    if (auto plain = format_->read == read_gltf ? plain_gltf(source()) : std::nullopt) content_ = std::move(*plain);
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

bool MeshFile::goes_as_splats(const Path& output) const {
  const Format& format = format_of(output);
  if (format_->read_splats == nullptr || format.write_splats == nullptr) return false;
  return format_->move == nullptr || format.move == nullptr || names_compressed_ply(output) ||
         ply::Reader(content_).is_compressed();
}

std::string MeshFile::moved(const Points& vertices, const Points& jacobians, bool mirrors, const Path& output,
                            const std::function<Points(const Points&)>& deform) const {
  const Phase phase("writing a file");
  const std::vector<Vec3> positions = to_vectors(vertices);
  const Format& format = format_of(output);
  if (&format == format_ ? data_.is_single : format.read == read_stl || goes_as_splats(output))
    about_file(output, [&] { check_single_precision(vertices, typical_edge(data_, vertices)); });
  if (goes_as_splats(output) || keeps_all(*format_, format)) check_gradients(jacobians.rows() > 0);
  if (goes_as_splats(output)) {
    SplatTable table = about_file(path_, [&] { return format_->read_splats(content_); });
    move_splats({data_, positions, jacobians}, table);
    return about_file(output, [&] { return format_of(output).write_splats(table, output); });
  }
  // Solvers number a cell's sides by the order of its corners. So cells that fill space stay, and `faults` counts them.
  const bool reverses_cells = mirrors && count_inverted(data_, positions) == 0;
  if (keeps_all(*format_, format)) {
    if (reverses_cells && (!data_.cells.empty() || !data_.polyhedron_faces.empty()))
      fail(path_, ": the pose mirrors it, and its cells cannot be reversed in place; write it in another format");
    return about_file(path_, [&] {
      return format_->move(source(), {data_, positions, jacobians, output, deform, mirrors});
    });
  }
  MeshData mesh = data_;
  mesh.normals = moved_normals(data_, positions, jacobians, mirrors);
  if (mirrors) mesh.reverse_faces();
  if (reverses_cells) std::ranges::for_each(mesh.cells, mirror_cell);
  mesh.vertices = positions;
  return encode_mesh(mesh, output);
}

std::vector<std::string> MeshFile::losses(const Path& output, bool has_jacobians) const {
  const Format& format = format_of(output);
  std::vector<std::string> sentences;
  if (goes_as_splats(output)) {
    if (format.write_splats == write_dot_splat && format_ != &format)
      sentences.emplace_back("a .splat file has no harmonics, so colours do not change with the view");
  } else if (data_.has_extras && !keeps_all(*format_, format)) {
    const char* extras = !data_.cells.empty()       ? "fields and curved cells"
                         : !data_.opacities.empty() ? "the splats' shapes, opacities and harmonics"
                                                    : "texture coordinates, materials, groups, skins and morph targets";
    sentences.push_back(text(extras, " are kept only in the mesh's own format, ", format_->extension));
  }
  const bool keeps_cells =
      std::ranges::count(std::array{write_vtk, write_vtu, write_msh, write_su2, write_inp, write_medit}, format.write) >
      0;
  if (!data_.polyhedron_faces.empty() && format_ != &format)
    sentences.emplace_back("polyhedra are kept only in the mesh's own format; others get their surface");
  if (!keeps_cells &&
      std::ranges::any_of(data_.cells, [](const Cell& cell) { return cell.shape >= CellShape::tetrahedron; }))
    sentences.emplace_back("this format has no solid cells, so it gets only their surface");
  if (data_.has_directions && !has_jacobians)
    sentences.emplace_back("the binding has no gradients, so normals only turn with the faces; bind this file");
  if (!data_.loss.empty()) sentences.push_back(data_.loss);
  return sentences;
}

void MeshFile::check_gradients(bool has_gradients) const {
  if (data_.needs_jacobians && !has_gradients)
    fail(path_, ": its morph targets or splats need a binding with gradients; bind this file, or pass --gradients");
}

std::vector<std::string> MeshFile::faults(const Points& vertices) const {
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

bool names_gltf(const Path& path) {
  const auto* found = std::ranges::find(io::kFormats, extension_of(path), &io::Format::extension);
  return found != io::kFormats.end() && found->read == io::read_gltf;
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
