#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace vbc::kernels {

/// A value for some of the cage's vertices at each of many points. A row's vertices ascend.
struct SparseRows {
  std::vector<size_t> starts{0};
  std::vector<int32_t> vertices;
  std::vector<float> values;

  [[nodiscard]] size_t size() const { return starts.size() - 1; }
  [[nodiscard]] bool row_is_empty(size_t row) const { return starts[row] == starts[row + 1]; }
  [[nodiscard]] std::span<const int32_t> vertices_of(size_t row) const {
    return {vertices.data() + starts[row], starts[row + 1] - starts[row]};
  }
  [[nodiscard]] size_t entry_count() const { return values.size(); }
  void reserve(size_t entries) {
    vertices.reserve(entries);
    values.reserve(entries);
  }
  void add(int32_t vertex, float value) {
    vertices.push_back(vertex);
    values.push_back(value);
  }
  void end_row() { starts.push_back(vertices.size()); }
  void append_rows(const SparseRows& other, size_t first, size_t count) {
    const size_t begin = other.starts[first], end = other.starts[first + count], base = vertices.size();
    vertices.insert(vertices.end(), other.vertices.data() + begin, other.vertices.data() + end);
    values.insert(values.end(), other.values.data() + begin, other.values.data() + end);
    for (size_t row = first; row < first + count; ++row) starts.push_back(other.starts[row + 1] - begin + base);
  }
  void append(const SparseRows& other) { append_rows(other, 0, other.size()); }
};

}  // namespace vbc::kernels
