#include "weights/field/pointwise/evaluation.hpp"

#include <algorithm>

#include "host/parallel.hpp"
#include "weights/boundary/chords.hpp"
#include "weights/field/formula_graph.hpp"
#include "weights/field/pointwise/mixing.hpp"
#include "weights/field/pointwise/quadrature.hpp"

namespace vbc {
namespace {

using kernels::SparseRows;

/// The sites are inside the cage.
SparseRows formula_at(const FormulaShape& shape, const kernels::Formula& formula,
                      const std::vector<kernels::Float3>& sites) {
  if (shape.caps_hits) {
    SparseRows rows = formula.evaluate(sites, 1);
    fill_uncovered(shape.cage.data().domain, sites, rows);
    return rows;
  }
  const kernels::NodeGraph graph = formula_graph_on(formula, shape, sites, 1);
  return read_node_weights(shape, graph, formula.evaluate_nodes(graph, 1), 0, 1).rows;
}

Evaluation evaluate_chunk(const FormulaShape& shape, const kernels::Formula& formula, std::span<const Vec3> points,
                          double radius_share) {
  const Domain& domain = shape.cage.data().domain;
  const BallMixes of_balls = mix_balls(domain, shape.exterior, points, radius_share);
  const Quadrature quadrature = build_quadrature(of_balls.balls, domain.dimension());
  const SparseRows averages =
      mix_rows(quadrature.mixes, formula_at(shape, formula, quadrature.sites), nullptr, domain.vertex_count());
  return {mix_rows(of_balls.mixes, averages, &of_balls.fixed, domain.vertex_count()), of_balls.outside};
}

}  // namespace

Evaluation evaluate_weights(const FormulaShape& shape, const kernels::Formula& formula, std::span<const Vec3> points,
                            double radius_share, int threads) {
  // Neighbours share most of their lattice sites, so points go in compact chunks.
  const size_t chunk_size =
      std::clamp<size_t>(points.size() / 16, 32, formula.can_link() && radius_share == 0 ? 16384 : 1024);
  const std::vector<uint32_t> order = morton_order(points);
  std::vector<Evaluation> chunks((points.size() + chunk_size - 1) / chunk_size);
  std::vector<size_t> ranks(points.size());
  parallel_runs(points.size(), chunk_size, threads, [&](size_t first, size_t last) {
    std::vector<Vec3> members;
    for (size_t rank = first; rank < last; ++rank) {
      members.push_back(points[order[rank]]);
      ranks[order[rank]] = rank;
    }
    chunks[first / chunk_size] = evaluate_chunk(shape, formula, members, radius_share);
  });

  Evaluation result;
  size_t entries = 0;
  for (const Evaluation& chunk : chunks) {
    entries += chunk.weights.entry_count();
    result.outside = merged(result.outside, chunk.outside);
  }
  result.weights.reserve(entries);
  for (const size_t rank : ranks) result.weights.append_rows(chunks[rank / chunk_size].weights, rank % chunk_size, 1);
  return result;
}

}  // namespace vbc
