#include "vbc/text.hpp"
#include "weights/cage/cage_data.hpp"

namespace vbc {

void check_points(const Points& points, int dimension, const char* what, size_t first) {
  if (points.cols() < dimension || points.cols() > 3) {
    fail(what, " must have ", dimension == 2 ? "2 or 3" : "3", " coordinates each, not ", points.cols());
  }
  // Far below the largest double, so that squares and products stay finite.
  constexpr double kLargest = 1e30;
  for (Eigen::Index index = 0; index < points.size(); ++index) {
    const double value = points.data()[index];
    if (std::abs(value) <= kLargest) continue;
    fail(what, " must be finite and at most 1e30, but number ", first + index / points.cols() + 1,
         " has the coordinate ", value);
  }
}

void check_faces(const Faces& triangles, Eigen::Index vertex_count) {
  if (triangles.rows() == 0) return;
  if (triangles.cols() != 3) fail("the mesh's faces must have 3 corners each, not ", triangles.cols());
  const int index = triangles.minCoeff() < 0 ? triangles.minCoeff() : triangles.maxCoeff();
  if (index < 0 || index >= vertex_count)
    fail("a face of the mesh has the vertex index ", index, ", but there are ", vertex_count, " vertices");
}

void check_pose(const CageData& cage, const Points& pose) {
  if (pose.rows() != cage.vertices.rows()) {
    fail("the posed cage has ", counted(pose.rows(), "vertex", "vertices"), ", but the model's cage has ",
         cage.vertices.rows());
  }
  check_points(pose, cage.box.dimension, "the posed cage's vertices");
}

UnitBox UnitBox::around(const Points& vertices, const std::vector<int>& rows) {
  Box bounds;
  for (const int row : rows) {
    bounds.extend(Vec3(vertices(row, 0), vertices(row, 1), vertices.cols() == 3 ? vertices(row, 2) : 0));
  }
  UnitBox box;
  box.size = bounds.sizes().maxCoeff();
  if (!(box.size > 1e-30)) fail("the cage's vertices are all at one point");
  constexpr double kFlat = 1e-6;  // exporters that turn a plane upright leave rounding in the constant coordinate
  const auto flat = [&](int axis) { return bounds.sizes()[axis] <= kFlat * box.size; };
  if (flat(0) || flat(1) || flat(2)) {
    box.dimension = 2;
    if (!flat(2)) box.axes = flat(1) ? std::array{0, 2, 1} : std::array{1, 2, 0};
  }
  for (int axis = 0; axis < 3; ++axis) box.origin[axis] = bounds.min()[box.axes[axis]];
  return box;
}

void UnitBox::check(const Points& points, const char* what, size_t first) const {
  if (points.rows() == 0) return;
  check_points(points, dimension, what, first);
  // Further out, single-precision weights can no longer reproduce a point; it is a mistake of units in any case.
  const double furthest = 1e6 * size;
  for (Eigen::Index row = 0; row < points.rows(); ++row) {
    for (int axis = 0; axis < dimension; ++axis) {
      if (std::abs(points(row, points.cols() == 2 ? axis : axes[axis]) - origin[axis]) > furthest)
        fail(what, " must be in the cage's units, but number ", first + row + 1, " is over a million cage sizes away");
    }
  }
}

std::vector<Vec3> UnitBox::to_unit(const Points& points, const char* what) const {
  check(points, what);
  std::vector<Vec3> units(points.rows());
  for (Eigen::Index row = 0; row < points.rows(); ++row) units[row] = to_unit(points, row);
  return units;
}

Points UnitBox::from_unit(const std::vector<Vec3>& points) const {
  Points result(points.size(), dimension);
  for (Eigen::Index row = 0; row < result.rows(); ++row)
    std::copy_n(Vec3(points[row] * size + origin).data(), dimension, &result(row, 0));
  return result;
}

void Cage::check_points(const Points& points, const char* what) const { data_->box.check(points, what); }

}  // namespace vbc
