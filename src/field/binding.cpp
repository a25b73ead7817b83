#include "vbc/binding.hpp"

#include <limits>

#include "cage/cage_data.hpp"
#include "cpu/threads.hpp"
#include "field/binding_data.hpp"
#include "message.hpp"

namespace vbc {
namespace {

/// A posed vertex in the columns of the bound points. A 2D pose or point has the axes of the cage's plane.
Vec3 posed_vertex(const BindingData& binding, const Points& pose, int row) {
  const UnitBox& box = binding.cage.data().box;
  if (binding.columns == 3 && pose.cols() == 3) return pose.row(row);
  if (binding.columns == 3) {
    Vec3 vertex;
    vertex[box.axes[0]] = pose(row, 0);
    vertex[box.axes[1]] = pose(row, 1);
    vertex[box.axes[2]] = box.origin[2];
    return vertex;
  }
  return pose.cols() == 2 ? Vec3(pose(row, 0), pose(row, 1), 0)
                          : Vec3(pose(row, box.axes[0]), pose(row, box.axes[1]), 0);
}

Eigen::Array4f blend_row(const kernels::SparseRows& weights, size_t row, const Eigen::Array4f* offsets) {
  const int32_t* vertices = weights.vertices.data();
  const float* values = weights.values.data();
  // Two sums, so that an addition need not wait for the one before.
  Eigen::Array4f even = Eigen::Array4f::Zero(), odd = even;
  size_t at = weights.starts[row];
  const size_t end = weights.starts[row + 1];
  for (; at + 1 < end; at += 2) {
    even += values[at] * offsets[vertices[at]];
    odd += values[at + 1] * offsets[vertices[at + 1]];
  }
  if (at < end) even += values[at] * offsets[vertices[at]];
  return even + odd;
}

}  // namespace

Binding make_binding(const Cage& cage, const Points& points, kernels::SparseRows weights, OutsideReport outside) {
  const UnitBox& box = cage.data().box;
  BindingData data{cage, points.rows() > 0 ? points.cols() : box.dimension, std::move(weights), {}, outside};
  if (data.columns > box.dimension) {
    for (const double coordinate : points.col(box.axes[2])) data.off_plane.push_back(coordinate - box.origin[2]);
  }
  return Binding(std::make_shared<const BindingData>(std::move(data)));
}

OutsideReport Binding::outside() const { return data_->outside; }

Weights Binding::weights() const { return to_matrix(data_->weights, data_->cage); }

Weights to_matrix(const kernels::SparseRows& rows, const Cage& cage) {
  if (rows.values.size() > static_cast<size_t>(std::numeric_limits<int>::max())) {
    fail("the weights do not fit one sparse matrix; ask for fewer points at a time");
  }
  Weights matrix(static_cast<Eigen::Index>(rows.size()), cage.vertex_count());
  matrix.resizeNonZeros(static_cast<Eigen::Index>(rows.values.size()));
  const std::vector<int>& columns = cage.data().columns;
  std::ranges::transform(rows.starts, matrix.outerIndexPtr(), [](size_t start) { return static_cast<int>(start); });
  std::ranges::transform(rows.vertices, matrix.innerIndexPtr(), [&](int32_t vertex) { return columns[vertex]; });
  std::ranges::copy(rows.values, matrix.valuePtr());
  return matrix;
}

void Binding::deform(const Points& posed_cage, Points& deformed, int threads) const {
  const BindingData& binding = *data_;
  const CageData& cage = binding.cage.data();
  check_pose(cage, posed_cage);
  // Offsets from the pose's middle keep single precision exact to 1e-7 of its size, however far from the origin it is.
  Box bounds;
  for (const int column : cage.columns) bounds.extend(posed_vertex(binding, posed_cage, column));
  const Vec3 middle = bounds.center();
  std::array<Eigen::Array4f, kMaxCageVertices> offsets;
  for (size_t vertex = 0; vertex < cage.columns.size(); ++vertex) {
    offsets[vertex] << (posed_vertex(binding, posed_cage, cage.columns[vertex]) - middle).cast<float>(), 0;
  }

  constexpr size_t kBlock = 2048;
  const size_t count = binding.weights.size();
  deformed.resize(static_cast<Eigen::Index>(count), binding.columns);
  kernels::cpu::parallel_for((count + kBlock - 1) / kBlock, threads, [&](size_t block) {
    for (size_t row = block * kBlock; row < std::min((block + 1) * kBlock, count); ++row) {
      const Eigen::Array4f offset = blend_row(binding.weights, row, offsets.data());
      double* point = deformed.data() + row * binding.columns;
      point[0] = middle[0] + offset[0];
      point[1] = middle[1] + offset[1];
      if (binding.columns == 3) point[2] = middle[2] + offset[2];
      if (!binding.off_plane.empty()) point[cage.box.axes[2]] += binding.off_plane[row];
    }
  });
}

Points Binding::deform(const Points& posed_cage) const {
  Points deformed;
  deform(posed_cage, deformed);
  return deformed;
}

}  // namespace vbc
