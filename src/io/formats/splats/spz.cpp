// Niantic's SPZ, versions 2 to 4. After a header it has all centres, then all opacities, colours, scales, rotations
// and harmonics. Up to version 3 the whole is in gzip, and in version 4 each of those is in zstd.
#include <numbers>

#include "base/bytes/binary.hpp"
#include "formats/encodings.hpp"
#include "formats/splats/splat_table.hpp"
#include "vbc/text.hpp"

namespace vbc::io {
namespace {

struct SpzHeader {
  std::array<char, 4> magic{'N', 'G', 'S', 'P'};
  uint32_t version = 0, count = 0;
  uint8_t degree = 0, fraction_bits = 0, flags = 0, stream_count = 0;

  [[nodiscard]] int coefficients() const { return (degree + 1) * (degree + 1) - 1; }
  /// The bytes of one splat in each part.
  [[nodiscard]] std::array<size_t, 6> widths() const {
    return {9, 1, 3, 3, version == 2 ? 3U : 4U, size_t{3} * coefficients()};
  }
};

constexpr uint8_t kAntialiased = 1, kHasExtensions = 2;
constexpr double kSpzColourScale = 0.15, kSmallPartScale = 511 * std::numbers::sqrt2;

std::array<std::string, 6> read_parts(std::string_view bytes, const SpzHeader& header) {
  std::array<std::string, 6> parts;
  const std::array<size_t, 6> widths = header.widths();
  if (header.version < 4) {
    size_t end = sizeof header;
    for (const size_t width : widths) end += width * header.count;
    const std::string whole = decompressed(bytes, end, Codec::gzip);
    for (size_t part = parts.size(); part-- > 0;)
      parts[part] = whole.substr(end -= widths[part] * header.count, widths[part] * header.count);
    return parts;
  }
  const auto number_at = [&](size_t at, size_t size) {
    if (at + size > bytes.size()) fail("the file is cut short");
    return static_cast<size_t>(std::min(NumberType{'u', size}.load(&bytes[at]), 1e15));
  };
  const size_t contents = number_at(sizeof header, 4);
  size_t start = contents + size_t{16} * header.stream_count;
  for (size_t part = 0; part < parts.size() && widths[part] > 0; ++part) {
    const size_t size = number_at(contents + 16 * part, 8);
    if (start + size > bytes.size()) fail("the file is cut short");
    parts[part] = decompressed(bytes.substr(start, size), widths[part] * header.count, Codec::zstd);
    start += size;
  }
  return parts;
}

/// As x, y, z and w. Version 2 leaves out w; later ones leave out the largest part, and say which that is.
Eigen::Vector4d unpack_spz_turn(std::string_view bytes) {
  Eigen::Vector4d turn = Eigen::Vector4d::Zero();
  uint32_t bits = bytes.size() == 4 ? load<uint32_t>(bytes.data()) : 0;
  const int left_out = bytes.size() == 4 ? static_cast<int>(bits >> 30) : 3;
  for (int k = 3; k >= 0; --k) {
    if (k == left_out) continue;
    turn[k] = bytes.size() == 3 ? load<uint8_t>(&bytes[k]) / 127.5 - 1
                                : (bits & 511) / ((bits & 512) == 0 ? kSmallPartScale : -kSmallPartScale);
    bits >>= 10;
  }
  turn[left_out] = std::sqrt(std::max(0.0, 1 - turn.squaredNorm()));
  return turn;
}

void pack_spz_turn(Eigen::Vector4d turn, uint32_t version, std::string& bytes) {
  uint32_t bits = 3;
  if (version > 2) turn.cwiseAbs().maxCoeff(&bits);
  const int left_out = static_cast<int>(bits);
  if (turn[left_out] < 0) turn = -turn;
  for (int k = 0; k < 4; ++k) {
    if (k == left_out) continue;
    if (version == 2) bytes += static_cast<char>(to_level(127.5 * (turn[k] + 1)));
    bits = bits << 10 | (turn[k] < 0 ? 512 : 0) | to_level(kSmallPartScale * std::abs(turn[k]), 511);
  }
  if (version > 2) append_binary(bytes, bits);
}

}  // namespace

SplatTable read_spz(std::string_view bytes) {
  const bool is_gzip = bytes.starts_with("\x1f\x8b");
  const std::string start = is_gzip ? decompressed(bytes, sizeof(SpzHeader), Codec::gzip, true)
                                    : std::string(bytes.substr(0, sizeof(SpzHeader)));
  if (start.size() < sizeof(SpzHeader) || !start.starts_with("NGSP")) fail("this is not an SPZ file");
  const auto header = load<SpzHeader>(start.data());
  if (header.version < 2 || header.version > 4) fail("its SPZ version is ", header.version, ", and vbc reads 2 to 4");
  if (header.degree > 4 || header.fraction_bits > 24 || is_gzip != (header.version < 4)) fail("its header is damaged");
  check_vertex_count(header.count);
  const auto [centres, alphas, colours, scales, turns, harmonics] = read_parts(bytes, header);
  const int coefficients = header.coefficients();
  SplatTable table(header.count, 3 * coefficients);
  table.spz_version = std::min(header.version, 3U);
  table.spz_fraction_bits = header.fraction_bits;
  table.is_antialiased = (header.flags & kAntialiased) != 0;
  if ((header.flags & kHasExtensions) != 0) table.loss = "the SPZ file's extensions are not kept";
  const auto level = [](const std::string& part, size_t at) { return static_cast<float>(load<uint8_t>(&part[at])); };
  for (size_t row = 0; row < header.count; ++row) {
    float* const values = &table.rows(static_cast<Eigen::Index>(row), 0);
    for (size_t k = 0; k < 3; ++k) {
      values[k] =
          static_cast<float>(std::ldexp(NumberType{'i', 3}.load(&centres[9 * row + 3 * k]), -header.fraction_bits));
      values[SplatTable::kBase + k] = static_cast<float>((level(colours, 3 * row + k) / 255 - 0.5) / kSpzColourScale);
      values[SplatTable::kLogScales + k] = level(scales, 3 * row + k) / 16 - 10;
      for (int index = 0; index < coefficients; ++index)
        values[SplatTable::kHarmonics + k * coefficients + index] =
            level(harmonics, 3 * (row * coefficients + index) + k) / 128 - 1;
    }
    values[SplatTable::kAlpha] = level(alphas, row) / 255;
    const size_t width = header.widths()[4];
    const Eigen::Vector4d turn = unpack_spz_turn(std::string_view(turns).substr(row * width, width));
    for (int k = 0; k < 4; ++k) values[SplatTable::kTurn + (k + 1) % 4] = static_cast<float>(turn[k]);
  }
  return table;
}

std::string write_spz(SplatTable& table, const Path& /*output*/) {
  mend_broken_splats(table);
  const int coefficients = table.harmonic_count() / 3;
  SpzHeader header{.version = table.spz_version,
                   .count = static_cast<uint32_t>(table.rows.rows()),
                   .degree = static_cast<uint8_t>(std::lround(std::sqrt(coefficients + 1)) - 1),
                   .fraction_bits = table.spz_fraction_bits,
                   .flags = table.is_antialiased ? kAntialiased : uint8_t{0}};
  // A centre has 24 bits, so a large scene gets fewer of them after the point.
  const double farthest = table.rows.leftCols<3>().cwiseAbs().maxCoeff();
  // A small object gets more than the usual 12, so that it is not put on a coarse grid.
  const double size =
      (table.rows.leftCols<3>().colwise().maxCoeff() - table.rows.leftCols<3>().colwise().minCoeff()).maxCoeff();
  while (header.fraction_bits < 24 && size > 0 && std::ldexp(size, header.fraction_bits) < 2048) ++header.fraction_bits;
  while (std::ldexp(farthest, header.fraction_bits) > 0x7fffff) {
    if (header.fraction_bits-- == 0) fail("SPZ cannot hold coordinates as large as ", farthest);
  }
  std::string centres, alphas, colours, scales, turns, harmonics;
  const auto add = [](std::string& part, double value) { part += static_cast<char>(to_level(value)); };
  for (Eigen::Index row = 0; row < table.rows.rows(); ++row) {
    const float* const values = &table.rows(row, 0);
    for (int k = 0; k < 3; ++k) {
      const auto fixed = static_cast<int32_t>(std::lround(std::ldexp(values[k], header.fraction_bits)));
      centres += bytes_of(&fixed, 1).substr(0, 3);
      add(colours, 255 * (0.5 + kSpzColourScale * values[SplatTable::kBase + k]));
      add(scales, 16 * (values[SplatTable::kLogScales + k] + 10));
    }
    add(alphas, 255 * values[SplatTable::kAlpha]);
    const Eigen::Vector4d turn = unit_turn(table, row);
    pack_spz_turn({turn[1], turn[2], turn[3], turn[0]}, header.version, turns);
    for (int index = 0; index < 3 * coefficients; ++index)
      add(harmonics, 128 * (values[SplatTable::kHarmonics + index % 3 * coefficients + index / 3] + 1));
  }
  return compressed(std::string(bytes_of(&header, 1)) + centres + alphas + colours + scales + turns + harmonics,
                    Codec::gzip);
}

}  // namespace vbc::io
