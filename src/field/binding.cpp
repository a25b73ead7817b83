#include "vbc/binding.hpp"

#include <limits>

#include "cage/cage_data.hpp"
#include "cpu/threads.hpp"
#include "field/binding_data.hpp"
#include "message.hpp"

namespace vbc {
namespace {

/// A posed vertex in the columns of the bound points. A 2D pose or point has the axes of the cage's plane.
Vec3 posed_vertex(const BindingData& binding, const PointArray& pose, size_t row) {
  const UnitBox& box = binding.cage.data().box;
  Vec3 given = pose.get(row);
  if (binding.columns == pose.columns) return given;
  if (binding.columns == 2) return {given[box.axes[0]], given[box.axes[1]], 0};
  Vec3 vertex;
  vertex(box.axes) = Vec3(given[0], given[1], box.origin[2]);
  return vertex;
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

void deform_array(const BindingData& binding, const PointArray& pose, const PointArray& deformed, int threads) {
  const CageData& cage = binding.cage.data();
  // Offsets from the pose's middle keep single precision exact to 1e-7 of its size, however far from the origin it is.
  Box bounds;
  for (const int column : cage.columns) bounds.extend(posed_vertex(binding, pose, column));
  const Vec3 middle = bounds.center();
  std::array<Eigen::Array4f, kMaxCageVertices> offsets;
  for (size_t vertex = 0; vertex < cage.columns.size(); ++vertex) {
    const kernels::Float3 offset = to_float(posed_vertex(binding, pose, cage.columns[vertex]) - middle);
    offsets[vertex] = {offset.x, offset.y, offset.z, 0};
  }

  constexpr size_t kBlock = 2048;
  kernels::cpu::parallel_for((deformed.rows + kBlock - 1) / kBlock, threads, [&](size_t block) {
    for (size_t row = block * kBlock; row < std::min((block + 1) * kBlock, deformed.rows); ++row) {
      const Eigen::Array4f offset = blend_row(binding.weights, row, offsets.data());
      Vec3 point = middle + Vec3(offset[0], offset[1], offset[2]);
      if (!binding.off_plane.empty()) point[cage.box.axes[2]] += binding.off_plane[row];
      deformed.set(row, point);
    }
  });
}

void Binding::deform(const Points& posed_cage, Points& deformed, int threads) const {
  check_pose(data_->cage.data(), posed_cage);
  if (&posed_cage == &deformed) fail("the posed cage and the result must be different matrices");
  deformed.resize(static_cast<Eigen::Index>(data_->weights.size()), data_->columns);
  deform_array(*data_, PointArray::of(posed_cage), PointArray::of(deformed), threads);
}

Points Binding::deform(const Points& posed_cage) const {
  Points deformed;
  deform(posed_cage, deformed);
  return deformed;
}

}  // namespace vbc
