#include "vbc/asset.hpp"

#include "assets/mesh_file.hpp"
#include "base/bytes/text.hpp"
#include "formats/gltf/gltf_appearance.hpp"
#include "formats/surfaces/obj_materials.hpp"
#include "matching/pose_matching.hpp"
#include "vbc/watch.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {

Asset::Asset(const Path& path, int threads) : Asset(std::make_shared<const io::MeshFile>(path, threads), threads) {}

const Path& Asset::path() const { return file_->path(); }
Points Asset::vertices() const { return file_->data().points(); }
std::span<const double> Asset::opacities() const { return file_->data().opacities; }
bool Asset::has_directions() const { return file_->data().has_directions; }
bool Asset::has_material_library() const {
  return extension_of(path()) == ".obj" && file_->source().content.find("mtllib") != std::string_view::npos;
}
Warnings Asset::losses(const Path& output, bool has_gradients) const { return file_->losses(output, has_gradients); }

Faces Asset::pieces() const {
  const io::MeshData& mesh = file_->data();
  std::vector<Facet> pieces = mesh.triangles();
  const int corners = pieces.empty() ? 2 : 3;
  for (size_t index = 0; index < mesh.polygon_count(); ++index) {
    if (const std::span<const int> edge = mesh.polygon(index); edge.size() == 2)
      pieces.push_back({edge[0], edge[1], edge[1]});
  }
  return to_faces(pieces, corners);
}

Asset Asset::as_gltf(Warnings& warnings) const {
  const std::string extension = extension_of(path());
  if (names_gltf(path())) return *this;
  const Path name = Path(path()) += " as .glb";
  std::string bytes, loss;
  if (extension == ".obj" && (file_->data().has_extras || has_directions())) {
    bytes = about_file(path(), [&] { return io::textured_glb(file_->source(), file_->data(), loss); });
  } else {
    io::MeshData data = file_->data();
    if (data.normals.empty() && !data.triangles().empty()) data.normals = io::surface_normals(data, data.vertices);
    bytes = io::write_glb(data);
    std::ranges::copy(losses(name, true), std::back_inserter(warnings));
  }
  if (!loss.empty()) warnings.push_back(loss);
  return {std::make_shared<const io::MeshFile>(name, std::move(bytes)), threads_};
}

std::string Asset::posed(const Binding& binding, const Points& pose, const Path& output, Warnings& warnings) const {
  return posed(binding, pose, output, warnings, {});
}

std::string Asset::posed(const Binding& binding, const Points& pose, const Path& output, Warnings& warnings,
                         const std::function<Points(const Points&)>& deform) const {
  Points jacobians;
  if (file_->data().vertices.size() != binding.point_count())
    fail(path(), ": the binding is for a mesh of ", counted(binding.point_count(), "vertex", "vertices"));
  const Points vertices = binding.move(this->vertices(), pose, threads_);
  if (binding.has_gradients() && has_directions()) binding.jacobians(pose, jacobians, threads_);
  const bool mirrors = !binding.falloff() && io::mirrors(binding.cage().data(), pose);
  std::ranges::copy(file_->faults(vertices), std::back_inserter(warnings));
  return file_->moved(vertices, jacobians, mirrors, output, deform);
}

std::vector<Path> referenced_files(const Path& path) {
  const std::string extension = extension_of(path);
  if (extension != ".obj" && !names_gltf(path)) return {};
  if (std::error_code unknown; !std::filesystem::is_regular_file(path, unknown)) return {};  // a pipe is read only once
  try {
    const std::string content =
        extension == ".obj" || extension == ".gltf" ? io::decode_text(read_bytes(path)) : read_bytes(path);
    return (extension == ".obj" ? io::obj_references : io::gltf_references)({content, path.parent_path()});
  } catch (const Error&) {
    return {};  // whoever reads the file says what is wrong with it
  }
}

std::string describe_outside(OutsideReport outside, size_t point_count) {
  return text(outside.count, " of ", point_count, " points ", outside.count == 1 ? "lies" : "lie",
              " outside the cage, by up to ", outside.largest_distance);
}

Points read_pose(const Path& path, const Cage& cage, Warnings& warnings) {
  const Phase phase("reading a pose");
  const io::MeshFile file(path);
  io::MatchedPose pose = about_file(path, [&] { return io::match_pose(cage.data(), file.data()); });
  if (!pose.warning.empty()) warnings.push_back(pose.warning);
  return std::move(pose.vertices);
}

std::string encode_cage(const Points& vertices, const Faces& faces, const Path& path) {
  about_file(path, [&] {
    check_points(vertices, 2, "the cage's vertices");
    if (faces.size() > 0 && (faces.minCoeff() < 0 || faces.maxCoeff() >= vertices.rows()))
      fail("a face has a vertex index out of range");
  });
  return io::encode_mesh(io::polygon_mesh(vertices, faces), path);
}

Warnings write_cage(const Path& path, const Points& vertices, const Faces& faces) {
  const std::string bytes = encode_cage(vertices, faces, path);
  // A table has no faces, and STL has no edges or inner vertices.
  const io::MeshFile written(path, bytes);
  if (std::ssize(written.data().corners) < faces.size())
    fail(path, ": this format cannot hold the cage's ", faces.cols() == 2 ? "edges" : "faces", "; use .obj or .ply");
  write_bytes(path, bytes);
  if (std::ranges::equal(written.data().corners, std::span(faces.data(), faces.size())) ||
      std::ssize(written.data().vertices) == vertices.rows())
    return {};
  return {"this format numbers the cage's vertices anew; .obj and .ply keep them"};
}

}  // namespace vbc
