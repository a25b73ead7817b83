#pragma once

#include <cstring>
#include <optional>

#include "binding/cage_scratch.hpp"
#include "device/devices.hpp"
#include "geometry/geometry.hpp"
#include "vbc/binding.hpp"
#include "vbc/cage.hpp"

namespace vbc {

/// Points in a caller's memory.
struct PointArray {
  char* data;
  size_t rows;
  int columns;
  size_t stride;  // in bytes
  bool is_double;

  /// Only an array of a matrix that is not const may be written.
  static PointArray of(const Points& points) {
    return {reinterpret_cast<char*>(const_cast<double*>(points.data())), static_cast<size_t>(points.rows()),
            static_cast<int>(points.cols()), points.cols() * sizeof(double), true};
  }

  [[nodiscard]] Vec3 get(size_t row) const { return is_double ? get_as<double>(row) : get_as<float>(row); }
  void set(size_t row, const Vec3& point) const { is_double ? set_as<double>(row, point) : set_as<float>(row, point); }

  /// For an array of four columns, as the last of the three from the second on.
  [[nodiscard]] double fourth(size_t row) const { return shifted().get(row).z(); }
  void set_fourth(size_t row, double value) const {
    const Vec3 old = shifted().get(row);
    shifted().set(row, {old.x(), old.y(), value});
  }

 private:
  [[nodiscard]] PointArray shifted() const {
    return {data + (is_double ? sizeof(double) : sizeof(float)), rows, 3, stride, is_double};
  }

  // Through memcpy, since an interleaved buffer need not be aligned.
  template <class Number>
  [[nodiscard]] Vec3 get_as(size_t row) const {
    std::array<Number, 3> values{};
    std::memcpy(values.data(), data + row * stride, 2 * sizeof(Number));
    if (columns == 3) std::memcpy(&values[2], data + row * stride + 2 * sizeof(Number), sizeof(Number));
    return {values[0], values[1], values[2]};
  }
  template <class Number>
  void set_as(size_t row, const Vec3& point) const {
    const std::array values{static_cast<Number>(point.x()), static_cast<Number>(point.y()),
                            static_cast<Number>(point.z())};
    std::memcpy(data + row * stride, values.data(), 2 * sizeof(Number));
    if (columns == 3) std::memcpy(data + row * stride + 2 * sizeof(Number), &values[2], sizeof(Number));
  }
};

/// A point that follows the cage only in part, or not at all.
struct HeldPoint {
  uint32_t row;
  double share;   // that follows, which its weights sum to
  Vec3 position;  // at rest, in the columns of the bound points
};

struct BindingData {
  Cage cage;
  Eigen::Index columns;           // of the bound points
  kernels::GroupedRows weights;   // by the domain's vertices
  std::vector<double> off_plane;  // for n × 3 points and a 2D cage: each point's distance from the cage's plane
  OutsideReport outside;
  std::vector<HeldPoint> held = {};  // by ascending row
  double falloff = 0;                // that gave them their shares
  // In the groups of the weights, with three values for each vertex: its weight's derivatives along the bound points'
  // columns. In a local edit, the vertex past the last has the sum of the others.
  std::optional<kernels::GroupedRows> gradients = {};
  const kernels::Player* player = &host_player();
  std::shared_ptr<ScratchPool> scratch = std::make_shared<ScratchPool>(cage.vertex_count() + 1);
};

/// Rows by the domain's vertices → a matrix with a column for each of the user's.
Weights to_matrix(const kernels::SparseRows& rows, const Cage& cage);

/// A posed vertex in the columns of the bound points. A 2D pose or point has the axes of the cage's plane.
Vec3 posed_vertex(const BindingData& binding, const PointArray& pose, size_t row);

/// What a kernels::Deformer is made from. Its vertices are the user's.
struct DeformerInput {
  kernels::SparseRows weights;
  std::vector<float> offsets;
};
DeformerInput position_deformer(const BindingData& binding);
/// A column of the Jacobians is linear in the pose too.
DeformerInput jacobian_deformer(const BindingData& binding, int column);

/// The weights' derivatives along a column of the bound points, by the domain's vertices.
kernels::SparseRows gradient_rows(const BindingData& binding, int column);

struct FrameArrays {
  PointArray normals, tangents;
};
/// As Binding's functions. The pose must have been checked.
void jacobian_array(const BindingData& binding, const PointArray& pose, float* jacobians, int threads);
void turn_arrays(const BindingData& binding, const PointArray& pose, FrameArrays rest, FrameArrays turned, int threads);

/// The shapes must have been checked. It allocates nothing.
void deform_array(const BindingData& binding, const PointArray& pose, const PointArray& deformed, int threads);

/// `shares` has how far each point follows the cage, or is empty if all do.
Binding make_binding(const Cage& cage, const Points& points, kernels::GroupedRows weights, OutsideReport outside,
                     std::span<const double> shares = {}, double falloff = 0,
                     std::optional<kernels::GroupedRows> gradients = {});

}  // namespace vbc
