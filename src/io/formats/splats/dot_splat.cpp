// The .splat of web viewers: 32 bytes a splat, with no header and no harmonics.
#include "base/bytes/binary.hpp"
#include "formats/splats/splat_table.hpp"
#include "vbc/text.hpp"

namespace vbc::io {

SplatTable read_dot_splat(std::string_view bytes) {
  constexpr size_t kSize = 32;
  if (bytes.size() % kSize != 0) fail("the file is cut short: a splat has 32 bytes, and it has ", bytes.size());
  SplatTable table(bytes.size() / kSize, 0);
  for (Eigen::Index row = 0; row < table.rows.rows(); ++row) {
    const char* const start = &bytes[row * kSize];
    const auto byte = [&](int at) { return static_cast<float>(load<uint8_t>(start + at)); };
    for (ptrdiff_t k = 0; k < 3; ++k) {
      table.rows(row, k) = load<float>(start + 4 * k);
      table.rows(row, SplatTable::kLogScales + k) = std::log(std::max(load<float>(start + 12 + 4 * k), 1e-30F));
    }
    for (int k = 0; k < 3; ++k)
      table.rows(row, SplatTable::kBase + k) = static_cast<float>((byte(24 + k) / 255 - 0.5) / kConstantHarmonic);
    table.rows(row, SplatTable::kAlpha) = byte(27) / 255;
    for (int k = 0; k < 4; ++k) table.rows(row, SplatTable::kTurn + k) = byte(28 + k) / 128 - 1;
  }
  return table;
}

std::string write_dot_splat(SplatTable& table, const Path& /*output*/) {
  std::string bytes;
  const auto add_byte = [&](double value) { append_binary(bytes, static_cast<uint8_t>(to_level(value))); };
  for (Eigen::Index row = 0; row < table.rows.rows(); ++row) {
    bytes += bytes_of(&table.rows(row, 0), 3);
    for (int k = 0; k < 3; ++k) append_binary(bytes, std::exp(table.rows(row, SplatTable::kLogScales + k)));
    for (int k = 0; k < 3; ++k) add_byte(255 * (0.5 + kConstantHarmonic * table.rows(row, SplatTable::kBase + k)));
    add_byte(255 * table.rows(row, SplatTable::kAlpha));
    for (const double part : unit_turn(table, row)) add_byte(128 * part + 128);
  }
  return bytes;
}

}  // namespace vbc::io
