// Splats in a PLY: plain, or as SuperSplat compresses them, in chunks that each have their own ranges.
#include <numbers>
#include <numeric>

#include "formats/ply/ply_vertex.hpp"
#include "formats/splats/splat_table.hpp"

namespace vbc::io {
namespace {

constexpr Eigen::Index kChunkSize = 256;

/// Three values that share a word, between the least and the most that their chunk has.
struct PackedTriple {
  int column, word;
  std::array<const char*, 3> names;
  std::array<int, 3> shifts;
  std::array<uint32_t, 3> highest;
};
constexpr std::array<PackedTriple, 3> kTriples{
    {{SplatTable::kCentre, 0, {"x", "y", "z"}, {21, 11, 0}, {2047, 1023, 2047}},
     {SplatTable::kLogScales, 2, {"scale_x", "scale_y", "scale_z"}, {21, 11, 0}, {2047, 1023, 2047}},
     {SplatTable::kBase, 3, {"r", "g", "b"}, {24, 16, 8}, {255, 255, 255}}}};
constexpr std::array kWordNames{"packed_position", "packed_rotation", "packed_scale", "packed_color"};

/// An element of a binary file, whose values are found by name.
class PackedElement {
 public:
  PackedElement(ply::Reader reader, std::string_view name) {
    for (const ply::Element& element : reader.elements()) {
      if (std::ranges::any_of(element.properties,
                              [](const ply::Property& property) { return property.length_type.has_value(); }))
        break;
      const char* const start = reader.body().data();
      if (!element.properties.empty()) reader.skip(element);
      if (element.name != name) continue;
      element_ = element;
      rows_ = start;
      break;
    }
    for (const ply::Property& property : element_.properties) offsets_.push_back(offsets_.back() + property.type.size);
  }

  [[nodiscard]] Eigen::Index count() const { return static_cast<Eigen::Index>(element_.count); }
  [[nodiscard]] int width() const { return static_cast<int>(element_.properties.size()); }
  /// width() if there is none.
  [[nodiscard]] int find(std::string_view name) const {
    return static_cast<int>(std::ranges::find(element_.properties, name, &ply::Property::name) -
                            element_.properties.begin());
  }
  [[nodiscard]] double get(Eigen::Index row, int column) const {
    if (row >= count() || column >= width()) fail("its compressed splats lack a chunk or a property");
    return element_.properties[column].type.load(rows_ + row * offsets_.back() + offsets_[column]);
  }

 private:
  ply::Element element_;
  const char* rows_ = nullptr;
  std::vector<size_t> offsets_{0};
};

SplatTable read_compressed(const ply::Reader& reader, std::string comments) {
  if (!reader.is_binary() || reader.is_big_endian()) fail("compressed splats must be binary and little-endian");
  const PackedElement chunks(reader, "chunk"), vertices(reader, "vertex"), harmonics(reader, "sh");
  if (!can_turn_harmonics(harmonics.width())) fail("its ", harmonics.width(), " harmonics make no whole degree");
  SplatTable table(vertices.count(), harmonics.width());
  table.is_compressed_ply = true;
  table.comments = std::move(comments);
  const auto word_in = [&](int word) {
    return [&vertices, column = vertices.find(kWordNames[word])](Eigen::Index row) {
      return to_level(vertices.get(row, column), UINT32_MAX);
    };
  };
  for (const PackedTriple& triple : kTriples) {
    const auto word = word_in(triple.word);
    const bool is_colour = triple.column == SplatTable::kBase;
    for (int k = 0; k < 3; ++k) {
      const int least = chunks.find(text("min_", triple.names[k])), most = chunks.find(text("max_", triple.names[k]));
      for (Eigen::Index row = 0; row < vertices.count(); ++row) {
        double value = static_cast<double>(word(row) >> triple.shifts[k] & triple.highest[k]) / triple.highest[k];
        // The first files had no ranges for colours.
        if (!is_colour || least < chunks.width())
          value = std::lerp(chunks.get(row / kChunkSize, least), chunks.get(row / kChunkSize, most), value);
        table.rows(row, triple.column + k) = static_cast<float>(is_colour ? (value - 0.5) / kConstantHarmonic : value);
      }
    }
  }
  const auto turn_word = word_in(1), colour_word = word_in(3);
  for (Eigen::Index row = 0; row < vertices.count(); ++row) {
    table.rows(row, SplatTable::kAlpha) = static_cast<float>(colour_word(row) & 255) / 255;
    Eigen::Map<Eigen::Vector4f> turn(&table.rows(row, SplatTable::kTurn));
    const uint32_t bits = turn_word(row), largest = bits >> 30;
    for (uint32_t k = 0; k < 3; ++k)
      turn[k + (k >= largest ? 1 : 0)] =
          static_cast<float>(((bits >> (20 - 10 * k) & 1023) / 1023.0 - 0.5) * std::numbers::sqrt2);
    turn[largest] = std::sqrt(std::max(0.0F, 1 - turn.squaredNorm()));
    for (int k = 0; k < harmonics.width(); ++k)
      table.rows(row, SplatTable::kHarmonics + k) = static_cast<float>((harmonics.get(row, k) + 0.5) / 32 - 4);
  }
  return table;
}

std::string harmonic_properties(const SplatTable& table, const char* type) {
  std::string lines;
  for (int k = 0; k < table.harmonic_count(); ++k) lines += text("property ", type, " f_rest_", k, "\n");
  return lines;
}

/// Halves the box around the rows again and again, so that neighbours end up in one chunk, whose ranges are then
/// narrow.
void sort_by_place(const SplatTable& table, std::span<int> rows, int depth = 0) {
  if (std::ssize(rows) <= kChunkSize / 4 || depth > 200) return;
  Eigen::AlignedBox3f box;
  for (const int row : rows) box.extend(Eigen::Vector3f(&table.rows(row, 0)));
  int axis = 0;
  if (!(box.sizes().maxCoeff(&axis) > 0)) return;
  const auto upper =
      std::ranges::stable_partition(rows, [&](int row) { return table.rows(row, axis) < box.center()[axis]; });
  sort_by_place(table, rows.first(rows.size() - upper.size()), depth + 1);
  sort_by_place(table, rows.last(upper.size()), depth + 1);
}

/// The lines of a header that are remarks, which tell viewers how the splats were trained.
std::string comments_of(std::string_view bytes) {
  std::string comments;
  for (TextReader line(bytes); line.next_line() && !line.rest().starts_with("end_header");) {
    if (line.rest().starts_with("comment") || line.rest().starts_with("obj_info"))
      comments.append(trim(line.rest())) += '\n';
  }
  return comments;
}

std::string write_compressed(SplatTable& table) {
  mend_broken_splats(table);
  if (!table.is_compressed_ply && table.rows.rows() > kChunkSize) {
    std::vector<int> order(table.rows.rows());
    std::iota(order.begin(), order.end(), 0);
    sort_by_place(table, order);
    table.rows = table.rows(order, Eigen::indexing::all).eval();
  }
  const Eigen::Index count = table.rows.rows();
  auto colours = table.rows.middleCols<3>(SplatTable::kBase).array();
  colours = 0.5F + static_cast<float>(kConstantHarmonic) * colours;
  std::vector<std::array<uint32_t, 4>> words(count);
  std::string ranges, harmonics;
  for (Eigen::Index first = 0; first < count; first += kChunkSize) {
    for (const PackedTriple& triple : kTriples) {
      const auto block = table.rows.block(first, triple.column, std::min(kChunkSize, count - first), 3);
      const Eigen::RowVector3f least = block.colwise().minCoeff(), most = block.colwise().maxCoeff();
      ranges.append(bytes_of(least.data(), 3)).append(bytes_of(most.data(), 3));
      for (Eigen::Index row = 0; row < block.rows(); ++row) {
        for (int k = 0; k < 3; ++k) {
          const double share = most[k] > least[k] ? (block(row, k) - least[k]) / (most[k] - least[k]) : 0;
          words[first + row][triple.word] |= to_level(share * triple.highest[k], triple.highest[k]) << triple.shifts[k];
        }
      }
    }
  }
  for (Eigen::Index row = 0; row < count; ++row) {
    words[row][3] |= to_level(255 * table.rows(row, SplatTable::kAlpha));
    Eigen::Vector4d turn = unit_turn(table, row);
    int largest = 0;
    turn.cwiseAbs().maxCoeff(&largest);
    if (turn[largest] < 0) turn = -turn;
    words[row][1] = largest;
    for (int k = 0; k < 4; ++k) {
      if (k != largest)
        words[row][1] = words[row][1] << 10 | to_level(1023 * (turn[k] / std::numbers::sqrt2 + 0.5), 1023);
    }
    for (const float value : table.rows.row(row).tail(table.harmonic_count()))
      harmonics += static_cast<char>(to_level(32 * (value + 4) - 0.5));
  }
  std::string header = text("ply\nformat binary_little_endian 1.0\n", table.comments, "element chunk ",
                            (count + kChunkSize - 1) / kChunkSize, "\n");
  for (const PackedTriple& triple : kTriples) {
    for (int k = 0; k < 6; ++k) header += text("property float ", k < 3 ? "min_" : "max_", triple.names[k % 3], "\n");
  }
  header += text("element vertex ", count, "\n");
  for (const char* name : kWordNames) header += text("property uint ", name, "\n");
  if (!harmonics.empty()) header += text("element sh ", count, "\n", harmonic_properties(table, "uchar"));
  return header.append("end_header\n").append(ranges).append(bytes_of(words.data(), words.size())).append(harmonics);
}

}  // namespace

bool names_compressed_ply(const Path& path) {
  return extension_of(path) == ".ply" && extension_of(path.stem()) == ".compressed";
}

SplatTable read_ply_splats(std::string_view bytes) {
  ply::Reader reader(bytes);
  if (reader.is_compressed()) return read_compressed(reader, comments_of(bytes));
  const ply::VertexKind kind(reader.vertices());
  if (!kind.is_splat()) fail("it has no Gaussian splats, which are all that the output's format holds");
  SplatTable table(reader.vertices().count, kind.harmonic_count());
  table.comments = comments_of(bytes);
  constexpr float kFlat = -20;  // the logarithm of the thickness of a splat that has only two scales
  table.rows.col(SplatTable::kLogScales + 2).setConstant(kFlat);
  table.rows.col(SplatTable::kAlpha).setOnes();
  reader.walk(
      [&](size_t row, const ply::Property& property, double value, std::string_view /*bytes*/) {
        // From the base colour on, the roles are in the order of the columns.
        const int column =
            property.role < ply::kNormal ? property.role : property.role - ply::kBaseHarmonic + SplatTable::kBase;
        if ((property.role >= ply::kNormal && property.role < ply::kBaseHarmonic) || column >= table.rows.cols())
          return;
        table.rows(static_cast<Eigen::Index>(row), column) =
            static_cast<float>(property.role == ply::kOpacity ? 1 / (1 + std::exp(-value)) : value);
      },
      [] {});
  return table;
}

std::string write_ply_splats(SplatTable& table, const Path& output) {
  if (table.is_compressed_ply || names_compressed_ply(output)) return write_compressed(table);
  std::string bytes =
      text("ply\nformat binary_little_endian 1.0\n", table.comments, "element vertex ", table.rows.rows(), "\n");
  const auto declare = [&](std::initializer_list<const char*> names) {
    for (const char* name : names) bytes += text("property float ", name, "\n");
  };
  declare({"x", "y", "z", "nx", "ny", "nz", "f_dc_0", "f_dc_1", "f_dc_2"});
  bytes += harmonic_properties(table, "float");
  declare({"opacity", "scale_0", "scale_1", "scale_2", "rot_0", "rot_1", "rot_2", "rot_3"});
  bytes += "end_header\n";
  for (Eigen::Index row = 0; row < table.rows.rows(); ++row) {
    const float* const values = &table.rows(row, 0);
    bytes.append(bytes_of(values, 3)).append(3 * sizeof(float), '\0').append(bytes_of(values + SplatTable::kBase, 3));
    bytes += bytes_of(values + SplatTable::kHarmonics, table.harmonic_count());
    const float alpha = std::clamp(values[SplatTable::kAlpha], 1e-6F, 1 - 1e-6F);
    append_binary(bytes, std::log(alpha / (1 - alpha)));
    bytes += bytes_of(values + SplatTable::kLogScales, 7);
  }
  return bytes;
}

}  // namespace vbc::io
