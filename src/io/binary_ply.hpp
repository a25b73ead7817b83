// Moves the vertices of a binary PLY file within its own bytes, so a scan of millions needs little more memory than
// its file's size.
#pragma once

#include "cage/geometry.hpp"
#include "io/ply_reader.hpp"

namespace vbc::io {

class BinaryPly {
 public:
  /// Whether these are the bytes of a binary PLY file whose vertices come first, have floating-point coordinates, and
  /// all have the same size. Throws Error if the header is broken.
  static bool can_move(std::string_view bytes);

  /// Checks the faces. Throws Error.
  explicit BinaryPly(std::string bytes);
  BinaryPly(const BinaryPly&) = delete;
  BinaryPly& operator=(const BinaryPly&) = delete;

  [[nodiscard]] size_t vertex_count() const { return header_.vertices().count; }
  [[nodiscard]] bool has_normals() const { return header_.vertices().has(ply::kNormal); }
  [[nodiscard]] bool has_faces() const { return has_faces_; }

  [[nodiscard]] Points points(size_t first, size_t count) const;
  void set_points(size_t first, const Points& points);
  /// Turns the normals as the surface has turned, and returns the file.
  [[nodiscard]] std::string_view finish();

 private:
  struct Field {
    size_t offset = 0;
    const ply::Property* property = nullptr;  // null if the vertices lack it
  };

  /// `role` is kPosition or kNormal.
  [[nodiscard]] Vec3 get(size_t vertex, int role) const;
  void set(size_t vertex, int role, const Vec3& vector);
  /// Calls visit(corners) for each face and edge.
  template <class Visit>
  void for_each_polygon(const Visit& visit) const;
  [[nodiscard]] std::vector<Eigen::Vector3f> surface_normals() const;

  std::string bytes_;
  ply::Reader header_;
  char* rows_;
  size_t row_size_ = 0;
  std::array<Field, ply::kColour> fields_;
  bool has_faces_ = false;
  std::vector<Eigen::Vector3f> normals_before_;
};

}  // namespace vbc::io
