// Sparse rows in groups of neighbouring points, with a point in each lane. Neighbours have much the same cage vertices,
// so a group lists them once.
#pragma once

#include <span>

#include "common/lanes.hpp"
#include "host/containers.hpp"
#include "host/rows.hpp"

namespace vbc::kernels {

/// Some groups, which one thread makes. Only the last group may lack points.
struct GroupChunk {
  std::vector<uint32_t> rows;  // of each lane of each group
  std::vector<uint32_t> starts{0};
  std::vector<int32_t> vertices;
  Aligned<PerPoint> values;
  Aligned<PerPoint3> slopes;  // the gradient of each value, or none

  [[nodiscard]] size_t group_count() const { return starts.size() - 1; }
  [[nodiscard]] std::span<const uint32_t> rows_of(size_t group) const {
    return std::span(rows).subspan(group * kGroupSize, lesser<size_t>(kGroupSize, rows.size() - group * kGroupSize));
  }
  void restart(std::span<const uint32_t> new_rows) {
    rows.assign(new_rows.begin(), new_rows.end());
    starts.resize(1);
    vertices.clear();
    values.clear();
    slopes.clear();
  }
  void add(int32_t vertex, const PerPoint& lanes) {
    vertices.push_back(vertex);
    values.push_back(lanes);
  }
  void end_group() { starts.push_back(static_cast<uint32_t>(vertices.size())); }
};

struct GroupedRows {
  std::vector<GroupChunk> chunks;

  [[nodiscard]] size_t size() const;
};

/// Without the zeros. A row's entries keep their group's order.
SparseRows ungroup(const GroupedRows& grouped, int threads);

/// Consecutive rows of `order` share a group.
GroupedRows group_rows(const SparseRows& rows, std::span<const uint32_t> order, int vertex_count, int threads);

}  // namespace vbc::kernels
