#include "field/nodes/sweeps.hpp"

#include "field/nodes/spokes.hpp"

namespace vbc {
namespace {

using kernels::SparseRows;

/// Leaving out a node's own share does not move the mix's mean, and makes a sweep reach further.
void add_average(std::span<const kernels::Term> mix, int32_t self, const Columns& columns, float rate, float importance,
                 SparseRows& rows) {
  float others = 0;
  for (const auto [source, share] : mix) others += source == self ? 0 : share;
  const float factor = rate / std::max(others, 0.5F);
  if (const float kept = 1 - factor * others; kept > 1e-6F) rows.add({self, importance * kept});
  for (const auto [source, share] : mix) {
    if (source != self) rows.add({columns.of_source(source), importance * factor * share});
  }
}

/// `mixes` has a row for each spoke's rim.
SparseRows sweep_rows(const SparseRows& mixes, const kernels::Rows<Spoke>& spokes, const Columns& columns, float rate,
                      int threads) {
  return rows_in_parallel<SparseRows>(spokes.size(), 256, threads, [&](size_t first, size_t last, SparseRows& rows) {
    for (size_t node = first; node < last; ++node) {
      for (size_t at = spokes.starts[node]; at < spokes.starts[node + 1]; ++at) {
        const Spoke& spoke = spokes.entries[at];
        if (spoke.handle < 0) {
          add_average(mixes.row(at), static_cast<int32_t>(node), columns, rate, static_cast<float>(spoke.importance),
                      rows);
          continue;
        }
        for (const auto [source, share] : mixes.row(at))
          rows.add({columns.of_source(source), static_cast<float>(spoke.importance * (1 - spoke.share)) * share});
        rows.add({columns.of_source(~spoke.handle), static_cast<float>(spoke.importance * spoke.share)});
      }
      rows.end_row();
    }
  });
}

}  // namespace

void add_sweeps(const Interpolator& interpolator, const RawFormula& formula, int threads, kernels::NodeGraph& graph) {
  const Columns& columns = formula.columns();
  const double sweeps = formula.settings().nodes.sweeps;
  const auto count = static_cast<int>(std::ceil(sweeps));
  if (count <= 0) return;
  std::vector<Vec3> points(graph.size());
  std::ranges::transform(graph.positions, points.begin(), to_double);
  const kernels::Rows<Spoke> spokes =
      spokes_through(formula.domain(), points, formula.settings().nodes.wide_handles, threads);
  points.resize(spokes.entries.size());
  std::ranges::transform(spokes.entries, points.begin(), &Spoke::rim);
  const Interpolation around = interpolator.interpolate(points, {.orderly = true, .threads = threads});
  graph.sweep =
      sweep_rows(ungroup(around.mixes, threads), spokes, columns, static_cast<float>(sweeps / count), threads);
  graph.sweep_transposed = transposed(graph.sweep, graph.size());
  for (int sweep = 0; sweep < count; ++sweep) {
    graph.patterns.push_back(make_pattern(graph.size(), columns, threads, [&](size_t node, BlockSet& blocks) {
      // With the node's own blocks, no pattern is smaller than an earlier one.
      blocks.add_source(graph.patterns.back(), static_cast<int32_t>(node));
      for (const kernels::Term term : graph.sweep.row(node)) blocks.add_source(graph.patterns.back(), term.column);
    }));
  }
}

}  // namespace vbc
