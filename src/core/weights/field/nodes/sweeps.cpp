#include "weights/field/nodes/sweeps.hpp"

#include "weights/field/nodes/spokes.hpp"

namespace vbc {
namespace {

using kernels::SparseRows;

/// `mixes` has a row for each spoke's rim.
SparseRows sweep_rows(const SparseRows& mixes, const SweepPlan& plan, const Columns& columns, int threads) {
  return rows_in_parallel<SparseRows>(
      plan.spokes.size(), 256, threads, [&](size_t first, size_t last, SparseRows& rows) {
        for (size_t node = first; node < last; ++node) {
          for (size_t at = plan.spokes.starts[node]; at < plan.spokes.starts[node + 1]; ++at) {
            const auto for_each_term = [&](const auto& visit) {
              for (const auto [source, share] : mixes.row(at)) visit(columns.of_source(source), share);
            };
            add_spoke(plan.spokes.entries[at], static_cast<int32_t>(node), plan.rate, for_each_term,
                      [&](int32_t source, float share) {
                        rows.add({source, share});
                      });
          }
          rows.end_row();
        }
      });
}

}  // namespace

SweepPlan::SweepPlan(const RawFormula& formula, std::span<const kernels::Float3> nodes, int threads)
    : count(std::max(static_cast<int>(std::ceil(formula.settings().nodes.sweeps)), 0)) {
  if (count == 0) return;
  rate = static_cast<float>(formula.settings().nodes.sweeps / count);
  std::vector<Vec3> points(nodes.size());
  std::ranges::transform(nodes, points.begin(), to_double);
  const kernels::Rows<Spoke> found =
      spokes_through(formula.domain(), points, formula.settings().nodes.wide_handles, threads);
  spokes.starts = found.starts;
  for (const auto& [handle, share, rim, importance] : found.entries) {
    spokes.add({handle < 0 ? -1 : formula.columns().of_vertex[handle], static_cast<float>(share),
                static_cast<float>(importance)});
    rims.push_back(rim);
  }
}

void add_sweeps(const Interpolator& interpolator, const RawFormula& formula, int threads, kernels::NodeGraph& graph) {
  const Columns& columns = formula.columns();
  const SweepPlan plan(formula, graph.positions, threads);
  if (plan.count == 0) return;
  const Interpolation around = interpolator.interpolate(plan.rims, {.orderly = true, .threads = threads});
  graph.sweep = sweep_rows(ungroup(around.mixes, threads), plan, columns, threads);
  graph.sweep_transposed = transposed(graph.sweep, graph.size());
  for (int sweep = 0; sweep < plan.count; ++sweep) {
    graph.patterns.push_back(make_pattern(graph.size(), columns, threads, [&](size_t node, BlockSet& blocks) {
      // With the node's own blocks, no pattern is smaller than an earlier one.
      blocks.add_source(graph.patterns.back(), static_cast<int32_t>(node));
      for (const kernels::Term term : graph.sweep.row(node)) blocks.add_source(graph.patterns.back(), term.column);
    }));
  }
}

}  // namespace vbc
