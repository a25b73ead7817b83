// Files as a whole: meshes with their materials, splats, volumes, poses and tables. This is part of vbc::io.
// Errors name the file. A warning is a sentence about the file that was read or written.
#pragma once

#include <functional>
#include <span>

#include "vbc/files.hpp"
#include "vbc/io.hpp"
#include "vbc/sequence.hpp"

namespace vbc {

namespace io {
class MeshFile;
}

using Warnings = std::vector<std::string>;

/// A file of a mesh, splats or a volume, with all that it holds. Copies share their data.
class VBC_API Asset {
 public:
  /// It uses that many threads here and in posed(); 0 is all cores.
  explicit Asset(const Path& path, int threads = 0);

  [[nodiscard]] const Path& path() const;
  [[nodiscard]] Points vertices() const;
  /// For make_cage: the triangles, and each loose edge as a triangle that repeats a corner; or only edges.
  [[nodiscard]] Faces pieces() const;
  /// Of Gaussian splats, from 0 to 1; else none.
  [[nodiscard]] std::span<const double> opacities() const;
  /// Whether it has normals, tangents, morph targets or splats, which need a binding with gradients.
  [[nodiscard]] bool has_directions() const;
  /// Whether it is an OBJ file that names a material library.
  [[nodiscard]] bool has_material_library() const;

  /// The same as a glTF file, with normals. Its vertices may be split along seams.
  [[nodiscard]] Asset as_gltf(Warnings& warnings) const;

  /// The bytes of a file like `output` under the pose. In the asset's own format, all else is kept.
  [[nodiscard]] std::string posed(const Binding& binding, const Points& pose, const Path& output,
                                  Warnings& warnings) const;
  /// The same, where `deform` says where other points go. A rig's joints then need not be guessed from its vertices.
  [[nodiscard]] std::string posed(const Binding& binding, const Points& pose, const Path& output, Warnings& warnings,
                                  const std::function<Points(const Points&)>& deform) const;
  /// What of this file such an output would lack or leave stale.
  [[nodiscard]] Warnings losses(const Path& output, bool has_gradients) const;

  /// For vbc's own use.
  [[nodiscard]] const io::MeshFile& file() const { return *file_; }

 private:
  Asset(std::shared_ptr<const io::MeshFile> file, int threads) : file_(std::move(file)), threads_(threads) {}

  std::shared_ptr<const io::MeshFile> file_;
  int threads_;
};

/// Whether the extension names a format of meshes or points. The second throws Error if it does not.
VBC_API bool names_mesh_format(const Path& path);
VBC_API void check_mesh_format(const Path& path);

/// Whether it is that of a .gltf, a .glb or a .vrm.
VBC_API bool names_gltf(const Path& path);

/// The files that a mesh's file refers to: material libraries, textures and buffers. None if it cannot be read.
VBC_API std::vector<Path> referenced_files(const Path& path);

/// "3 of 100 points lie outside the cage, by up to 0.1"
VBC_API std::string describe_outside(OutsideReport outside, size_t point_count);

struct FileReport {
  size_t point_count = 0;
  OutsideReport outside = {};
  Warnings warnings = {};  ///< About the output.
};

/// Deforms a file by one pose. It works in blocks, so the weights of all points are never in memory at once.
VBC_API FileReport deform_file(const Model& model, const Path& input, const Points& pose, const Path& output,
                               const WeightOptions& options = {});

/// Writes the weights of a file's points as .npy, .csv or .mtx, and their gradients as .npy if they have a path.
VBC_API FileReport write_weights(const Model& model, const Path& input, const Path& output, const Path& gradients = {},
                                 const WeightOptions& options = {});

/// A posed cage, with its vertices in the order of the cage at rest even if an exporter renumbered or split them.
VBC_API Points read_pose(const Path& path, const Cage& cage, Warnings& warnings);

/// `faces` is m × 2 for edges, or wider for polygons.
VBC_API std::string encode_cage(const Points& vertices, const Faces& faces, const Path& path);
/// Writes that. Throws Error if the format cannot hold the faces.
VBC_API Warnings write_cage(const Path& path, const Points& vertices, const Faces& faces);

/// The frames of a mesh from files: meshes with its vertices, or caches of many frames. A cache is an NPY of frames ×
/// vertices × 3, a PC2 or an MDD. Throws Error, with the file and the frame, if one does not fit the mesh.
VBC_API Sequence read_frames(const std::vector<Path>& paths, const Mesh& mesh, int threads = 0);
/// How many frames that would give for a file. It reads only a cache's header.
VBC_API int count_frames(const Path& path);

struct Landmarks {
  std::vector<int> vertices;
  Points positions;
};

/// A table whose rows have a vertex's index, from 0, and two or three coordinates.
VBC_API Landmarks read_landmarks(const Path& path, Eigen::Index vertex_count);

/// n × 3 from 0 to 1: a mesh's vertex colours, a table of red, green and blue, or lines of #rrggbb.
VBC_API Points read_colours(const Path& path);

/// A line of numbers with commas for each row.
VBC_API void write_table(const Path& path, const Points& rows);

}  // namespace vbc
