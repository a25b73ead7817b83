#include "binding/jumps.hpp"

#include "boundary/row_sum.hpp"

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

WeighInOrder avoiding_jumps(WeighInOrder weigh, const Domain& domain) {
  return [weigh = std::move(weigh), &domain](std::span<const Vec3> samples) {
    const size_t run = static_cast<size_t>(domain.dimension() + 1) * kGroupSize;
    const auto start_of = [&](size_t sample) { return sample / run * run + sample % kGroupSize; };
    // Each step is also taken backwards, and a second time. The latter serves a point that lies right on a jump.
    std::vector<Vec3> all(samples.begin(), samples.end());
    for (size_t sample = 0; sample < samples.size(); ++sample) {
      const Vec3& start = samples[start_of(sample)];
      if (start_of(sample) != sample) all.insert(all.end(), {2 * start - samples[sample], 2 * samples[sample] - start});
    }
    const PointWeights weighed = weigh(all);
    const SparseRows rows = ungroup(weighed.weights, 1);

    SparseRows result;
    RowSum sum(domain.vertex_count());
    std::vector<double> dense(domain.vertex_count());
    for (size_t sample = 0, extra = samples.size(); sample < samples.size(); ++sample) {
      const size_t start = start_of(sample);
      sum.add(rows, start, 1);
      if (start != sample) {
        const auto [from, to] = smoothest({{{start, sample}, {extra, start}, {sample, extra + 1}}}, rows, dense);
        sum.add(rows, to, 1);
        sum.add(rows, from, -1);
        extra += 2;
      }
      sum.finish(result);
    }
    std::vector<uint32_t> order(samples.size());
    std::iota(order.begin(), order.end(), 0);
    return PointWeights{group_rows(result, order, domain.vertex_count(), 1), weighed.outside};
  };
}

}  // namespace vbc
