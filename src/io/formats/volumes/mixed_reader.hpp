// A file whose keywords are text, and whose numbers are text or binary: legacy VTK and Gmsh.
#pragma once

#include "base/bytes/binary.hpp"
#include "base/bytes/text.hpp"
#include "formats/mesh_data.hpp"

namespace vbc::io {

constexpr NumberType kInt{'i', 4}, kDouble{'f', 8};

class MixedReader {
 public:
  explicit MixedReader(std::string_view content) : unread_(content) {}

  void set_binary(bool big_endian) {
    binary_ = true;
    big_endian_ = big_endian;
  }
  [[nodiscard]] bool is_binary() const { return binary_; }
  [[nodiscard]] bool is_at_end() const { return unread_.empty(); }

  /// The rest of the line, which may be empty. Binary numbers start right after it.
  std::string_view line();
  [[nodiscard]] std::string_view unread() const { return unread_; }
  /// The next line that has a word.
  TextReader words();
  /// Passes all up to the end of the line that has `marker`.
  void skip_past(std::string_view marker);

  /// The next number's bytes.
  std::string_view next(NumberType type);
  [[nodiscard]] double value(NumberType type, std::string_view bytes) const;
  int64_t integer(NumberType type);
  /// Throws Error unless the rest of the file could hold that many numbers.
  [[nodiscard]] size_t checked_count(int64_t count, int64_t numbers_each = 1) const;

  /// Adds a vertex to the mesh, and notes where it stands in the file.
  void read_point(NumberType type, MeshData& mesh);
  /// The same for a vector that changes with them.
  Vec3 read_vector(NumberType type);
  /// The file with the first of its points and vectors replaced by these.
  [[nodiscard]] std::string with_points(std::string_view content, const std::vector<Vec3>& points) const;

 private:
  std::string_view unread_;
  bool binary_ = false, big_endian_ = false, has_whole_points_ = false;
  std::vector<std::string_view> coordinates_;
};

}  // namespace vbc::io
