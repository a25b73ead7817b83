// A whole capture of Gaussian splats, through which the formats that pack them are read, moved and written.
#pragma once

#include <set>

#include "formats/formats.hpp"

namespace vbc::io {

/// A splat's colour is a half, plus this times its first harmonic.
constexpr double kConstantHarmonic = 0.28209479177387814;

struct SplatTable {
  /// Where each value starts in a row. They are as in a PLY, but the opacity is from 0 to 1.
  enum Column : int { kCentre = 0, kBase = 3, kAlpha = 6, kLogScales, kTurn = 10, kHarmonics = 14 };

  SplatTable(size_t count, int harmonic_count);
  [[nodiscard]] int harmonic_count() const { return static_cast<int>(rows.cols()) - kHarmonics; }

  Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> rows;
  bool is_compressed_ply = false, is_antialiased = false;
  uint32_t spz_version = 3;
  uint8_t spz_fraction_bits = 12;
  std::string comments;  // the lines of a PLY's header
  std::string loss;
};

MeshData to_mesh(const SplatTable& table);
/// Splats that are not numbers stay.
void move_splats(const Move& move, SplatTable& table);
/// For formats of whole numbers: makes those splats transparent, and puts them at another's place.
void mend_broken_splats(SplatTable& table);

/// Empty if there are none.
std::string describe_broken_splats(size_t count);
/// Gives those vertices the place of a sound one and no opacity, and counts them in the mesh's loss.
void hide_broken_splats(const std::set<size_t>& broken, MeshData& mesh);

/// The nearest of the levels from 0 to `highest`.
inline uint32_t to_level(double value, uint32_t highest = 255) {
  return value > 0 ? static_cast<uint32_t>(std::lround(std::min<double>(value, highest))) : 0;
}
/// With length one.
Eigen::Vector4d unit_turn(const SplatTable& table, Eigen::Index row);

/// Each reader throws Error. `output` is the name that the file will have.
SplatTable read_dot_splat(std::string_view bytes);
std::string write_dot_splat(SplatTable& table, const Path& output);
SplatTable read_spz(std::string_view bytes);
std::string write_spz(SplatTable& table, const Path& output);
SplatTable read_ply_splats(std::string_view bytes);
/// It is compressed if the table was, or if the name says so.
std::string write_ply_splats(SplatTable& table, const Path& output);
bool names_compressed_ply(const Path& path);

}  // namespace vbc::io
