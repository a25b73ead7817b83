// The one type for sparse rows: a list of entries for each of many points.
#pragma once

#include <numeric>
#include <span>
#include <vector>

#include "common/rows_view.hpp"
#include "vbc/error.hpp"

namespace vbc::kernels {

/// A count of entries as the start of a row. Throws Error if it does not fit.
inline uint32_t as_row_start(size_t entries) {
  if (entries > UINT32_MAX) throw Error("there are too many weights at once; use fewer points, or lower nodes.most");
  return static_cast<uint32_t>(entries);
}

template <class Entry>
struct Rows {
  std::vector<uint32_t> starts{0};
  std::vector<Entry> entries;

  [[nodiscard]] size_t size() const { return starts.size() - 1; }
  [[nodiscard]] size_t entry_count() const { return entries.size(); }
  [[nodiscard]] std::span<const Entry> row(size_t index) const {
    return {entries.data() + starts[index], entries.data() + starts[index + 1]};
  }
  [[nodiscard]] std::span<Entry> row(size_t index) {
    return {entries.data() + starts[index], entries.data() + starts[index + 1]};
  }
  /// What has been added since the last end_row().
  [[nodiscard]] std::span<const Entry> open_row() const { return std::span(entries).subspan(starts.back()); }
  [[nodiscard]] RowsView<Entry> view() const { return {starts.data(), entries.data()}; }
  /// A copy on a device, where memory.copy(vector) puts an array.
  template <class Memory>
  [[nodiscard]] RowsView<Entry> copy_to(Memory& memory) const {
    return {memory.copy(starts), memory.copy(entries)};
  }

  void reserve(size_t count) { entries.reserve(count); }
  void add(const Entry& entry) { entries.push_back(entry); }
  void end_row() { starts.push_back(as_row_start(entries.size())); }
  void append_rows(const Rows& other, size_t first, size_t count) {
    const uint32_t begin = other.starts[first], end = other.starts[first + count];
    const uint32_t shift = as_row_start(entries.size() + (end - begin)) - end;
    entries.insert(entries.end(), other.entries.data() + begin, other.entries.data() + end);
    for (size_t index = first; index < first + count; ++index) starts.push_back(other.starts[index + 1] + shift);
  }
  void append(const Rows& other) { append_rows(other, 0, other.size()); }
};

/// A sparse matrix. In rows of weights, the columns ascend.
using SparseRows = Rows<Term>;

/// Negative columns are left out.
inline SparseRows transposed(const SparseRows& matrix, size_t column_count) {
  SparseRows result{std::vector<uint32_t>(column_count + 1), {}};
  for (const Term term : matrix.entries) {
    if (term.column >= 0) ++result.starts[term.column + 1];
  }
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.entries.resize(result.starts.back());
  std::vector<uint32_t> ends = result.starts;
  for (size_t row = 0; row < matrix.size(); ++row) {
    for (const auto [column, value] : matrix.row(row)) {
      if (column >= 0) result.entries[ends[column]++] = {static_cast<int32_t>(row), value};
    }
  }
  return result;
}

}  // namespace vbc::kernels
