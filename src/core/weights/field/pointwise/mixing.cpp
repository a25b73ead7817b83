#include "weights/field/pointwise/mixing.hpp"

#include <optional>

#include "weights/boundary/row_sum.hpp"

namespace vbc {
namespace {

using kernels::SparseRows;

constexpr int kBlock = 12;

/// Neighbouring rows have much the same few vertices. With a column for each, they add up in registers, and to the
/// very same sums, since a product of two floats is exact in double precision.
class DenseRows {
 public:
  DenseRows(const SparseRows& rows, std::vector<int32_t> vertices, int vertex_count)
      : vertices_(std::move(vertices)),
        stride_(kernels::round_up(static_cast<int>(vertices_.size()), kBlock)),
        values_(rows.size() * stride_) {
    std::vector<size_t> columns(vertex_count);
    for (size_t column = 0; column < vertices_.size(); ++column) columns[vertices_[column]] = column;
    for (size_t row = 0; row < rows.size(); ++row) {
      for (const auto [vertex, value] : rows.row(row)) values_[row * stride_ + columns[vertex]] = value;
    }
  }

  void add_mix(const SparseRows& mixes, size_t row, RowSum& sum) const {
    for (size_t first = 0; first < stride_; first += kBlock) {
      std::array<double, kBlock> block{};
      for (const kernels::Term term : mixes.row(row)) {
        const double factor = term.value;
        const float* values = &values_[term.column * stride_ + first];
        for (int column = 0; column < kBlock; ++column) block[column] += factor * values[column];
      }
      for (size_t column = first; column < std::min(first + kBlock, vertices_.size()); ++column)
        sum.add(vertices_[column], block[column - first]);
    }
  }

 private:
  std::vector<int32_t> vertices_;
  size_t stride_;
  std::vector<float> values_;
};

/// Only if rows are used many times, and are not mostly zeros.
std::optional<DenseRows> densify(const SparseRows& mixes, const SparseRows& rows, int vertex_count) {
  if (mixes.entry_count() < 4 * rows.size()) return std::nullopt;
  kernels::IndexSet seen(vertex_count);
  for (const kernels::Term term : rows.entries) seen.insert(term.column);
  std::vector<int32_t> vertices(vertex_count);
  vertices.resize(seen.drain(vertices.data()));
  if (vertices.size() * rows.size() > 4 * rows.entry_count()) return std::nullopt;
  return DenseRows(rows, std::move(vertices), vertex_count);
}

}  // namespace

SparseRows mix_rows(const SparseRows& mixes, const SparseRows& rows, const SparseRows* fixed, int vertex_count) {
  const std::optional<DenseRows> dense = densify(mixes, rows, vertex_count);
  SparseRows result;
  RowSum sum(vertex_count);
  for (size_t row = 0; row < mixes.size(); ++row) {
    if (dense) {
      dense->add_mix(mixes, row, sum);
    } else {
      for (const auto [source, share] : mixes.row(row)) sum.add(rows, source, share);
    }
    if (fixed != nullptr) sum.add(*fixed, row, 1);
    sum.finish(result);
  }
  return result;
}

}  // namespace vbc
