// All of a PLY vertex that a deformation changes.
#pragma once

#include "formats/ply/ply_reader.hpp"

namespace vbc::io::ply {

/// By role.
using VertexValues = std::array<double, kCorners>;

/// Which of the roles a file's vertices have, and how those follow a deformation.
class VertexKind {
 public:
  explicit VertexKind(const Element& vertices);

  [[nodiscard]] bool is_splat() const { return scale_count_ > 0; }
  [[nodiscard]] bool has_normals() const { return has_normals_; }
  [[nodiscard]] bool changes(int role) const {
    return role < kColour || (is_splat() && role >= kScale && role < kHarmonic + harmonic_count_);
  }
  /// Whether that value makes a splat one that is not a number, and stays as it is.
  [[nodiscard]] bool is_broken_by(int role, double value) const {
    return !std::isfinite(value) && is_splat() && (role < kNormal || (role >= kScale && changes(role)));
  }
  [[nodiscard]] int harmonic_count() const { return harmonic_count_; }
  /// What it cannot carry; empty if nothing.
  [[nodiscard]] const std::string& loss() const { return loss_; }

  /// Changes all but the position.
  void deform(const Eigen::Matrix3d& jacobian, VertexValues& values) const;

 private:
  bool has_normals_;
  int scale_count_ = 0, harmonic_count_ = 0;
  std::string loss_;
};

}  // namespace vbc::io::ply
