#include "formats/ply/binary_ply.hpp"

#include "formats/mesh_data.hpp"

namespace vbc::io {

bool BinaryPly::can_move(std::string_view bytes) {
  if (!bytes.starts_with("ply") || ply::is_text(bytes)) return false;
  const ply::Reader header(bytes);
  const ply::VertexKind kind(header.vertices());
  return header.is_binary() && !header.is_compressed() && &header.vertices() == header.elements().data() &&
         header.vertices().count > 0 &&
         std::ranges::all_of(header.vertices().properties, [&](const ply::Property& property) {
           return !property.length_type && (!kind.changes(property.role) || property.type.kind == 'f');
         });
}

BinaryPly::BinaryPly(std::string bytes)
    : bytes_(std::move(bytes)),
      header_(bytes_),
      kind_(header_.vertices()),
      rows_(bytes_.data() + (bytes_.size() - header_.body().size())) {
  for (const ply::Property& property : header_.vertices().properties) {
    if (kind_.changes(property.role))
      (property.role < ply::kNormal ? positions_ : others_).push_back({row_size_, &property});
    row_size_ += property.type.size;
  }
  ply::Reader reader = header_;
  reader.skip(reader.vertices());
  for (const ply::Element& element : std::span(reader.elements()).subspan(1))
    reader.walk(
        element, [](const auto&... /*checked*/) {}, [] {});
  size_t sound = 0;
  while (sound < vertex_count() && !position(sound).allFinite()) ++sound;
  if (sound < vertex_count()) stand_in_ = position(sound);
}

Vec3 BinaryPly::position(size_t vertex) const {
  Vec3 point = Vec3::Zero();
  for (const Field& field : positions_)
    point[field.property->role] = header_.checked(vertex, *field.property, get(vertex, field));
  return point;
}

double BinaryPly::get(size_t vertex, const Field& field) const {
  return field.property->type.load(rows_ + vertex * row_size_ + field.offset, header_.is_big_endian());
}

Points BinaryPly::points(size_t first, size_t count) const {
  Points result(count, header_.vertices().has(ply::kPosition + 2) ? 3 : 2);
  for (Eigen::Index row = 0; row < result.rows(); ++row) {
    const Vec3 point = position(first + row);
    std::copy_n(point.allFinite() ? point.data() : stand_in_.data(), result.cols(), &result(row, 0));
  }
  return result;
}

void BinaryPly::move(size_t first, const Points& points, const Points& jacobians) {
  const bool big_endian = header_.is_big_endian();
  ply::VertexValues values{};
  for (Eigen::Index row = 0; row < points.rows(); ++row) {
    char* const start = rows_ + (first + row) * row_size_;
    const auto set = [&](const Field& field, double value) {
      field.property->type.size == 4 ? store(start + field.offset, static_cast<float>(value), big_endian)
                                     : store(start + field.offset, value, big_endian);
    };
    bool is_broken = kind_.is_splat() && !position(first + row).allFinite();
    for (const Field& field : others_)
      is_broken |= kind_.is_broken_by(field.property->role, values[field.property->role] = get(first + row, field));
    if (is_broken) {
      ++broken_count_;
      continue;
    }
    for (const Field& field : positions_) set(field, points(row, field.property->role));
    if (jacobians.rows() == 0) continue;
    kind_.deform(jacobian_at(jacobians, row), values);
    for (const Field& field : others_) set(field, values[field.property->role]);
  }
}

}  // namespace vbc::io
