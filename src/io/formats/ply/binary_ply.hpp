// Moves the vertices of a binary PLY file within its own bytes, so a scan of millions needs little more memory than
// its file's size.
#pragma once

#include <atomic>

#include "formats/ply/ply_vertex.hpp"

namespace vbc::io {

class BinaryPly {
 public:
  /// Whether these are the bytes of a binary PLY file whose vertices come first, have floating-point numbers wherever a
  /// deformation changes them, and all have the same size. Throws Error if the header is broken.
  static bool can_move(std::string_view bytes);

  /// Checks the faces. Throws Error.
  explicit BinaryPly(std::string bytes);
  BinaryPly(const BinaryPly&) = delete;
  BinaryPly& operator=(const BinaryPly&) = delete;

  [[nodiscard]] size_t vertex_count() const { return header_.vertices().count; }
  [[nodiscard]] const ply::VertexKind& kind() const { return kind_; }
  [[nodiscard]] bool is_single() const { return positions_[0].property->type.size == 4; }
  /// Of the splats that move() has left as they were.
  [[nodiscard]] size_t broken_count() const { return broken_count_; }
  [[nodiscard]] std::string_view bytes() const { return bytes_; }

  /// The bytes before that vertex.
  [[nodiscard]] size_t offset_of(size_t vertex) const { return rows_ - bytes_.data() + vertex * row_size_; }

  [[nodiscard]] Points points(size_t first, size_t count) const;
  /// With Jacobians, the normals and the splats follow too. Threads may move different vertices at once.
  void move(size_t first, const Points& points, const Points& jacobians);

 private:
  struct Field {
    size_t offset;
    const ply::Property* property;
  };

  [[nodiscard]] double get(size_t vertex, const Field& field) const;

  [[nodiscard]] Vec3 position(size_t vertex) const;

  std::string bytes_;
  ply::Reader header_;
  ply::VertexKind kind_;
  char* rows_;
  size_t row_size_ = 0;
  Vec3 stand_in_ = Vec3::Zero();  // for a centre that is not a number
  std::atomic<size_t> broken_count_ = 0;
  std::vector<Field> positions_, others_;  // that a deformation changes
};

}  // namespace vbc::io
