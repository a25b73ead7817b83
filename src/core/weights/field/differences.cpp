#include "weights/field/differences.hpp"

#include <map>
#include <utility>

#include "host/parallel.hpp"

namespace vbc {
namespace {

using kernels::kGroupSize;
using kernels::SparseRows;

/// Between two rows of weights.
struct Difference {
  size_t from, to;
};

double size_of(Difference difference, const SparseRows& rows, std::vector<double>& dense) {
  for (const auto [vertex, value] : rows.row(difference.to)) dense[vertex] += value;
  for (const auto [vertex, value] : rows.row(difference.from)) dense[vertex] -= value;
  double size = 0;
  for (const size_t row : {difference.from, difference.to}) {
    for (const kernels::Term term : rows.row(row)) size += std::abs(std::exchange(dense[term.column], 0));
  }
  return size;
}

/// The first, unless another is clearly smaller. Where there is no jump, they are all about the same.
Difference smoothest(std::array<Difference, 3> choices, const SparseRows& rows, std::vector<double>& dense) {
  constexpr double kClearlySmaller = 0.8;
  Difference best = choices[0];
  double least = kClearlySmaller * size_of(best, rows, dense);
  for (const Difference other : {choices[1], choices[2]}) {
    if (const double size = size_of(other, rows, dense); size < least) std::tie(best, least) = std::pair(other, size);
  }
  return best;
}

}  // namespace

kernels::GroupedRows weights_with_differences(const Domain& domain, std::span<const Vec3> points,
                                              const WeighRows& weigh, bool can_jump, int threads) {
  // Each step is also taken backwards, and a second time. The latter serves a point that lies right on a jump.
  const std::vector<double> lengths = can_jump ? std::vector<double>{1, -1, 2} : std::vector<double>{1};
  const size_t run = 1 + lengths.size() * domain.dimension();
  std::vector<Vec3> samples;
  for (const Vec3& point : points) {
    samples.push_back(point);
    for (int axis = 0; axis < domain.dimension(); ++axis) {
      for (const double length : lengths)
        samples.emplace_back(point + length * difference_step(domain, point) * Vec3::Unit(axis));
    }
  }
  const SparseRows rows = weigh(samples);

  constexpr size_t kChunkSize = 512;
  kernels::GroupedRows result{std::vector<kernels::GroupChunk>((points.size() + kChunkSize - 1) / kChunkSize)};
  parallel_runs(points.size(), kChunkSize, threads, [&](size_t first, size_t last) {
    kernels::GroupChunk& chunk = result.chunks[first / kChunkSize];
    std::vector<double> dense(domain.vertex_count());
    std::map<int32_t, std::array<kernels::PerPoint, 4>> group;  // by vertex: x, y, z and the weight
    for (size_t point = first; point < last; ++point) {
      const auto add = [&](size_t row, int part, double factor) {
        for (const auto [vertex, value] : rows.row(row))
          group[vertex][part].at[point % kGroupSize] += static_cast<float>(factor * value);
      };
      const size_t start = point * run;
      add(start, 3, 1);
      for (int axis = 0; axis < domain.dimension(); ++axis) {
        const size_t ahead = start + 1 + axis * lengths.size();
        const auto [from, to] = can_jump
                                    ? smoothest({{{start, ahead}, {ahead + 1, start}, {ahead, ahead + 2}}}, rows, dense)
                                    : Difference{start, ahead};
        add(to, axis, 1 / difference_step(domain, points[point]));
        add(from, axis, -1 / difference_step(domain, points[point]));
      }
      chunk.rows.push_back(static_cast<uint32_t>(point));
      if (point % kGroupSize + 1 < kGroupSize && point + 1 < last) continue;
      for (const auto& [vertex, parts] : std::exchange(group, {})) {
        chunk.add(vertex, parts[3]);
        chunk.slopes.push_back({parts[0], parts[1], parts[2]});
      }
      chunk.end_group();
    }
  });
  return result;
}

}  // namespace vbc
