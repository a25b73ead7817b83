#include "host/grouped_rows.hpp"

#include <utility>

#include "host/parallel.hpp"

namespace vbc::kernels {
namespace {

/// Calls visit(row, group's vertices, group's values, lane) for each row of the chunk.
template <class Visit>
void for_each_row(const GroupChunk& chunk, const Visit& visit) {
  for (size_t group = 0; group < chunk.group_count(); ++group) {
    const size_t first = chunk.starts[group], count = chunk.starts[group + 1] - first;
    for (size_t lane = 0; const uint32_t row : chunk.rows_of(group))
      visit(row, chunk.vertices.data() + first, std::span(chunk.values.data() + first, count), lane++);
  }
}

size_t count_in_lane(std::span<const PerPoint> values, size_t lane) {
  size_t count = 0;
  for (const PerPoint& lanes : values) count += static_cast<size_t>(lanes.at[lane] != 0);
  return count;
}

}  // namespace

size_t GroupedRows::size() const {
  size_t count = 0;
  for (const GroupChunk& chunk : chunks) count += chunk.rows.size();
  return count;
}

SparseRows ungroup(const GroupedRows& grouped, int threads) {
  SparseRows rows;
  rows.starts.resize(grouped.size() + 1);
  parallel_for(grouped.chunks.size(), threads, [&](size_t chunk) {
    for_each_row(grouped.chunks[chunk],
                 [&](uint32_t row, const int32_t*, std::span<const PerPoint> values, size_t lane) {
                   rows.starts[row + 1] = static_cast<uint32_t>(count_in_lane(values, lane));
                 });
  });
  size_t total = 0;
  for (uint32_t& start : rows.starts) start = as_row_start(total += start);
  rows.entries.resize(total);
  parallel_for(grouped.chunks.size(), threads, [&](size_t chunk) {
    for_each_row(grouped.chunks[chunk],
                 [&](uint32_t row, const int32_t* vertices, std::span<const PerPoint> values, size_t lane) {
                   // Each value is written, and then kept only if it is not zero: a branch would often be mispredicted.
                   for (size_t entry = 0, at = rows.starts[row], end = rows.starts[row + 1]; at < end; ++entry) {
                     rows.entries[at] = {vertices[entry], values[entry].at[lane]};
                     at += static_cast<size_t>(values[entry].at[lane] != 0);
                   }
                 });
  });
  return rows;
}

GroupedRows group_rows(const SparseRows& rows, std::span<const uint32_t> order, int vertex_count, int threads) {
  constexpr size_t kChunkSize = 1024;
  GroupedRows grouped{std::vector<GroupChunk>((order.size() + kChunkSize - 1) / kChunkSize)};
  parallel_for(grouped.chunks.size(), threads, [&](size_t index) {
    GroupChunk& chunk = grouped.chunks[index];
    const auto own = order.subspan(index * kChunkSize, lesser(kChunkSize, order.size() - index * kChunkSize));
    chunk.rows.assign(own.begin(), own.end());
    Aligned<PerPoint> by_vertex(vertex_count);
    std::vector<int32_t> listed(vertex_count);
    IndexSet seen(vertex_count);
    for (size_t group = 0; group * kGroupSize < own.size(); ++group) {
      for (size_t lane = 0; const uint32_t row : chunk.rows_of(group)) {
        for (const auto [vertex, value] : rows.row(row)) {
          by_vertex[vertex].at[lane] = value;
          seen.insert(vertex);
        }
        ++lane;
      }
      for (const int32_t vertex : std::span(listed.data(), seen.drain(listed.data())))
        chunk.add(vertex, std::exchange(by_vertex[vertex], {}));
      chunk.end_group();
    }
  });
  return grouped;
}

}  // namespace vbc::kernels
