#include "io/binary_ply.hpp"

#include "io/mesh_data.hpp"

namespace vbc::io {

bool BinaryPly::can_move(std::string_view bytes) {
  if (!bytes.starts_with("ply") || ply::is_text(bytes)) return false;
  const ply::Reader header(bytes);
  return header.is_binary() && &header.vertices() == header.elements().data() && header.vertices().count > 0 &&
         std::ranges::all_of(header.vertices().properties, [](const ply::Property& property) {
           return !property.length_type && (property.role >= ply::kColour || property.type.kind == 'f');
         });
}

template <class Visit>
void BinaryPly::for_each_polygon(const Visit& visit) const {
  ply::Reader reader = header_;
  reader.skip(reader.vertices());
  std::vector<int> corners;
  for (const ply::Element& element : std::span(reader.elements()).subspan(1)) {
    reader.walk(
        element,
        [&](size_t /*row*/, const ply::Property& /*property*/, double index, std::string_view /*bytes*/) {
          corners.push_back(static_cast<int>(index));
        },
        [&] {
          if (!corners.empty()) visit(corners);
          corners.clear();
        });
  }
}

BinaryPly::BinaryPly(std::string bytes)
    : bytes_(std::move(bytes)), header_(bytes_), rows_(bytes_.data() + (bytes_.size() - header_.body().size())) {
  for (const ply::Property& property : header_.vertices().properties) {
    if (property.role < ply::kColour) fields_[property.role] = {row_size_, &property};
    row_size_ += property.type.size;
  }
  for_each_polygon([&](const std::vector<int>& /*corners*/) { has_faces_ = true; });
  if (has_normals() && has_faces_) normals_before_ = surface_normals();
}

Vec3 BinaryPly::get(size_t vertex, int role) const {
  Vec3 vector = Vec3::Zero();
  for (int axis = 0; axis < 3; ++axis) {
    const auto [offset, property] = fields_[role + axis];
    if (property == nullptr) continue;
    vector[axis] = header_.checked(vertex, *property,
                                   property->type.load(rows_ + vertex * row_size_ + offset, header_.is_big_endian()));
  }
  return vector;
}

void BinaryPly::set(size_t vertex, int role, const Vec3& vector) {
  for (int axis = 0; axis < 3; ++axis) {
    const auto [offset, property] = fields_[role + axis];
    if (property == nullptr) continue;
    char* target = rows_ + vertex * row_size_ + offset;
    property->type.size == 4 ? store(target, static_cast<float>(vector[axis]), header_.is_big_endian())
                             : store(target, vector[axis], header_.is_big_endian());
  }
}

Points BinaryPly::points(size_t first, size_t count) const {
  Points result(count, fields_[ply::kPosition + 2].property != nullptr ? 3 : 2);
  for (Eigen::Index row = 0; row < result.rows(); ++row)
    std::copy_n(get(first + row, ply::kPosition).data(), result.cols(), &result(row, 0));
  return result;
}

void BinaryPly::set_points(size_t first, const Points& points) {
  for (Eigen::Index row = 0; row < points.rows(); ++row)
    set(first + row, ply::kPosition, Vec3(points(row, 0), points(row, 1), points.cols() == 3 ? points(row, 2) : 0));
}

std::vector<Eigen::Vector3f> BinaryPly::surface_normals() const {
  std::vector<Eigen::Vector3f> sums(vertex_count(), Eigen::Vector3f::Zero());
  for_each_polygon([&](const std::vector<int>& corners) {
    const Vec3 normal = polygon_normal_by([&](int vertex) { return get(vertex, ply::kPosition); }, corners);
    for (const int vertex : corners) sums[vertex] += normal.cast<float>();
  });
  return sums;
}

std::string_view BinaryPly::finish() {
  const std::vector<Eigen::Vector3f> after = normals_before_.empty() ? normals_before_ : surface_normals();
  for (size_t vertex = 0; vertex < after.size(); ++vertex) {
    const Vec3 normal = get(vertex, ply::kNormal);
    set(vertex, ply::kNormal,
        normal.allFinite() ? turn_normal(normal, normals_before_[vertex].cast<double>(), after[vertex].cast<double>())
                           : Vec3::Zero());
  }
  return bytes_;
}

}  // namespace vbc::io
