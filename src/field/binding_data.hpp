#pragma once

#include <cstring>

#include "cage/geometry.hpp"
#include "cpu/kernel_set.hpp"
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

 private:
  // Through memcpy, since an interleaved buffer need not be aligned.
  template <class Number>
  [[nodiscard]] Vec3 get_as(size_t row) const {
    std::array<Number, 3> values{};
    std::memcpy(values.data(), data + row * stride, (columns == 3 ? 3 : 2) * sizeof(Number));
    return {values[0], values[1], values[2]};
  }
  template <class Number>
  void set_as(size_t row, const Vec3& point) const {
    const Eigen::Vector3<Number> values = point.cast<Number>();
    std::memcpy(data + row * stride, values.data(), (columns == 3 ? 3 : 2) * sizeof(Number));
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
  Eigen::Index columns;               // of the bound points
  kernels::cpu::GroupedRows weights;  // by the domain's vertices
  std::vector<double> off_plane;      // for n × 3 points and a 2D cage: each point's distance from the cage's plane
  OutsideReport outside;
  std::vector<HeldPoint> held = {};  // by ascending row
  double falloff = 0;                // that gave them their shares
  const kernels::cpu::KernelSet* kernels = &kernels::cpu::default_kernel_set();
};

/// Rows by the domain's vertices → a matrix with a column for each of the user's.
Weights to_matrix(const kernels::SparseRows& rows, const Cage& cage);

/// What a kernels::Deformer adds to each point, or nothing.
std::vector<float> deformer_offsets(const BindingData& binding);

/// The shapes must have been checked. It allocates nothing.
void deform_array(const BindingData& binding, const PointArray& pose, const PointArray& deformed, int threads);

/// `shares` has how far each point follows the cage, or is empty if all do.
Binding make_binding(const Cage& cage, const Points& points, kernels::cpu::GroupedRows weights, OutsideReport outside,
                     std::span<const double> shares = {}, double falloff = 0);

}  // namespace vbc
