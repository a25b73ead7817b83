#pragma once

#include "formats/formats.hpp"
#include "vbc/asset.hpp"

namespace vbc::io {

struct Format;

/// A mesh, cage or list of points, along with the file that it came from. Errors name the file.
class MeshFile {
 public:
  /// It uses that many threads here and in moved(); 0 is all cores.
  explicit MeshFile(const Path& path, int threads = 1);
  /// From bytes in memory; the path gives the format.
  MeshFile(Path path, std::string bytes, int threads = 1);

  [[nodiscard]] const Path& path() const { return path_; }
  [[nodiscard]] const MeshData& data() const { return data_; }
  [[nodiscard]] Source source() const { return {content_, path_.parent_path(), threads_}; }
  [[nodiscard]] bool is_gltf() const { return names_gltf(path_); }
  [[nodiscard]] Cage to_cage() const;

  /// The bytes of a file like `output` with the vertices moved. In the same format all else is kept, and directions
  /// follow the Jacobians, if these have rows. Throws Error if the result would be wrong.
  [[nodiscard]] std::string moved(const Points& vertices, const Points& jacobians, bool mirrors, const Path& output,
                                  const std::function<Points(const Points&)>& deform = {}) const;
  /// Throws Error if it has morph targets or splats, which no binding without gradients can move.
  void check_gradients(bool has_gradients) const;
  /// What of this file such an output would lack or leave stale, a sentence each.
  [[nodiscard]] std::vector<std::string> losses(const Path& output, bool has_jacobians) const;
  /// A sentence if those vertices turn any of its cells inside out.
  [[nodiscard]] std::vector<std::string> faults(const Points& vertices) const;

 private:
  /// Whether it or the output packs its splats.
  [[nodiscard]] bool goes_as_splats(const Path& output) const;

  Path path_;
  const Format* format_;
  int threads_;
  std::string content_;
  MeshData data_;
};

/// The bytes of a new file in the format that the path's extension names.
std::string encode_mesh(const MeshData& mesh, const Path& path);

}  // namespace vbc::io
