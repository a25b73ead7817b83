#pragma once

#include <utility>

#include "host/containers.hpp"
#include "host/rows.hpp"
#include "weights/cage/domain.hpp"

namespace vbc {

/// Adds up sparse rows of weights into one.
class RowSum {
 public:
  explicit RowSum(int vertex_count) : sums_(vertex_count), seen_(vertex_count), listed_(vertex_count) {}

  void add(int vertex, double value) {
    sums_[vertex] += value;
    seen_.insert(vertex);
  }
  void add(const kernels::SparseRows& rows, size_t row, double factor) {
    for (const auto [vertex, value] : rows.row(row)) add(vertex, factor * value);
  }
  void add(const Facet& facet, const Vec3& weights) {
    for (int corner = 0; corner < 3; ++corner) add(facet[corner], weights[corner]);
  }

  /// Appends the sum, times `factor`, as a row, and starts again.
  void finish(kernels::SparseRows& rows, double factor = 1) {
    constexpr double kNegligible = 1e-8;
    const int count = seen_.drain(listed_.data());
    for (int index = 0; index < count; ++index) {
      const double value = factor * std::exchange(sums_[listed_[index]], 0);
      if (std::abs(value) > kNegligible) rows.add({listed_[index], static_cast<float>(value)});
    }
    rows.end_row();
  }

 private:
  std::vector<double> sums_;
  kernels::IndexSet seen_;
  std::vector<int32_t> listed_;
};

}  // namespace vbc
