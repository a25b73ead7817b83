#include "formats/volumes/vtk_normals.hpp"

#include "base/bytes/text.hpp"

namespace vbc::io {

bool names_normals(std::string_view array_name) {
  const std::string name = lower_case(array_name);
  return name == "normals" || name == "normal";
}

NormalTurner::NormalTurner(const Move& move) : move_(move) {
  if (move.jacobians.rows() > 0 || !move.rest.has_directions) return;
  before_ = surface_normals(move.rest, move.rest.vertices);
  after_ = surface_normals(move.rest, move.vertices);
}

Vec3 NormalTurner::turned(const Vec3& normal, std::span<const int64_t> nodes, size_t first) const {
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Zero();
  Vec3 before = Vec3::Zero(), after = before;
  for (const int64_t node : nodes) {
    const size_t vertex = first + node;
    if (vertex >= move_.vertices.size()) continue;
    if (before_.empty()) {
      jacobian += jacobian_at(move_.jacobians, static_cast<Eigen::Index>(vertex));
    } else {
      before += before_[vertex];
      after += after_[vertex];
    }
  }
  return before_.empty() ? deformed_normal(jacobian, normal) : turn_normal(normal, before, after);
}

void NormalTurner::turn(std::span<Vec3> normals, size_t first, const VtkCells* cells) const {
  if (cells != nullptr && normals.size() != cells->types.size()) fail("its cells and their normals differ in number");
  for (int64_t index = 0; index < std::ssize(normals); ++index) {
    const std::span<const int64_t> nodes =
        cells == nullptr
            ? std::span<const int64_t>(&index, 1)
            : std::span(cells->nodes).subspan(cells->starts[index], cells->starts[index + 1] - cells->starts[index]);
    normals[index] = turned(normals[index], nodes, first);
  }
}

}  // namespace vbc::io
