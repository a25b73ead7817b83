#include "weights/field/pointwise/evaluation.hpp"

#include <algorithm>

#include "host/parallel.hpp"
#include "weights/boundary/chords.hpp"
#include "weights/field/formula_graph.hpp"
#include "weights/field/pointwise/mixing.hpp"

namespace vbc {
namespace {

using kernels::SparseRows;

/// Sets the formula at the trace's sites, which are inside the cage. The way back needs their simplices on the host.
void evaluate_sites(const FormulaShape& shape, const kernels::Formula& formula, ChunkTrace& trace) {
  const std::vector<kernels::Float3>& sites = trace.quadrature.sites;
  if (shape.caps_hits) {
    trace.at_sites = formula.evaluate(sites, 1);
    return fill_uncovered(shape.cage.data().domain, sites, trace.at_sites);
  }
  const kernels::NodeGraph graph =
      trace.goes_back ? formula_graph(shape, sites, {}, 1) : formula_graph_on(formula, shape, sites, 1);
  trace.at_sites = read_node_weights(shape, graph, formula.evaluate_nodes(graph, 1), 0, 1).rows;
  for (size_t site = 0; trace.goes_back && site < sites.size(); ++site)
    trace.is_crowded.push_back(graph.hits.row(site).size() > kernels::kMaxHits);
}

SparseRows average_on_host(const FormulaShape& shape, const kernels::Formula& formula,
                           std::span<const kernels::Ball> balls, const Averaging& averaging, ChunkTrace& trace) {
  const Domain& domain = shape.cage.data().domain;
  trace.quadrature = build_quadrature(balls, domain.dimension(), averaging.pattern, averaging.estimates);
  evaluate_sites(shape, formula, trace);
  return mix_rows(trace.quadrature.mixes, trace.at_sites, nullptr, domain.vertex_count());
}

SparseRows average_on_device(const FormulaShape& shape, const kernels::Formula& formula,
                             std::span<const kernels::Ball> balls) {
  const SparseRows averages = formula.average(balls);
  std::vector<kernels::Ball> left;
  for (size_t ball = 0; ball < balls.size(); ++ball) {
    if (averages.row(ball).empty()) left.push_back(balls[ball]);
  }
  ChunkTrace unused;
  const SparseRows from_host = average_on_host(shape, formula, left, {}, unused);
  SparseRows merged;
  for (size_t ball = 0, next = 0; ball < balls.size(); ++ball) {
    averages.row(ball).empty() ? merged.append_rows(from_host, next++, 1) : merged.append_rows(averages, ball, 1);
  }
  return merged;
}

/// Gives each point a row for each estimate, which mixes that estimate's rows of its balls.
void repeat_rows(BallMixes& of_balls, int estimates) {
  SparseRows mixes, fixed;
  for (size_t row = 0; row < of_balls.mixes.size(); ++row) {
    for (int estimate = 0; estimate < estimates; ++estimate) {
      for (const auto [ball, share] : of_balls.mixes.row(row)) mixes.add({estimates * ball + estimate, share});
      mixes.end_row();
      fixed.append_rows(of_balls.fixed, row, 1);
    }
  }
  of_balls.mixes = std::move(mixes);
  of_balls.fixed = std::move(fixed);
}

Evaluation evaluate_chunk(const FormulaShape& shape, const kernels::Formula& formula, std::span<const Vec3> points,
                          const Averaging& averaging, bool on_device, ChunkTrace& trace) {
  BallMixes of_balls = mix_balls(shape.cage.data().domain, shape.exterior, points, averaging.radius_share);
  if (averaging.estimates > 1) repeat_rows(of_balls, averaging.estimates);
  const SparseRows averages = on_device ? average_on_device(shape, formula, of_balls.balls)
                                        : average_on_host(shape, formula, of_balls.balls, averaging, trace);
  trace.ball_mixes = std::move(of_balls.mixes);
  return {mix_rows(trace.ball_mixes, averages, &of_balls.fixed, shape.cage.data().domain.vertex_count()),
          of_balls.outside};
}

/// The gradient for the formula at a chunk's sites.
SparseRows site_gradient(const ChunkTrace& trace, const SparseRows& gradient, int vertex_count) {
  SparseRows result = trace.at_sites;
  for (kernels::Term& term : result.entries) term.value = 0;
  std::vector<float> dense(vertex_count);
  for (size_t member = 0; member < trace.rows.size(); ++member) {
    for (const auto [vertex, value] : gradient.row(trace.rows[member])) dense[vertex] = value;
    for (const auto [ball, factor] : trace.ball_mixes.row(member)) {
      for (const auto [site, coefficient] : trace.quadrature.mixes.row(ball)) {
        const float share = factor * coefficient;
        for (kernels::Term& term : result.row(site)) term.value += share * dense[term.column];
      }
    }
    for (const kernels::Term term : gradient.row(trace.rows[member])) dense[term.column] = 0;
  }
  return result;
}

}  // namespace

Evaluation evaluate_weights(const FormulaShape& shape, const kernels::Formula& formula, std::span<const Vec3> points,
                            const Averaging& averaging, int threads, std::vector<ChunkTrace>* trace) {
  const bool on_device = formula.can_average() && trace == nullptr && averaging.pattern.empty() && shape.caps_hits;
  // Neighbours share most of their lattice sites, so points go in compact chunks.
  const size_t chunk_size = std::clamp<size_t>(
      points.size() / 16, 32, on_device || (formula.can_link() && averaging.radius_share == 0) ? 16384 : 1024);
  const std::vector<uint32_t> order = morton_order(points);
  std::vector<Evaluation> chunks((points.size() + chunk_size - 1) / chunk_size);
  if (trace != nullptr) trace->assign(chunks.size(), {});
  const size_t estimates = averaging.estimates;
  std::vector<size_t> ranks(points.size());
  parallel_for(chunks.size(), threads, [&](size_t chunk) {
    ChunkTrace scratch;
    ChunkTrace& own = trace != nullptr ? (*trace)[chunk] : scratch;
    own.goes_back = trace != nullptr;
    std::vector<Vec3> members;
    for (size_t rank = chunk * chunk_size; rank < std::min((chunk + 1) * chunk_size, points.size()); ++rank) {
      for (size_t estimate = 0; estimate < estimates; ++estimate)
        own.rows.push_back(estimates * order[rank] + estimate);
      members.push_back(points[order[rank]]);
      ranks[order[rank]] = rank;
    }
    chunks[chunk] = evaluate_chunk(shape, formula, members, averaging, on_device, own);
  });

  Evaluation result;
  size_t entries = 0;
  for (const Evaluation& chunk : chunks) {
    entries += chunk.weights.entry_count();
    result.outside = merged(result.outside, chunk.outside);
  }
  result.weights.reserve(entries);
  for (const size_t rank : ranks)
    result.weights.append_rows(chunks[rank / chunk_size].weights, rank % chunk_size * estimates, estimates);
  return result;
}

void backpropagate(const FormulaShape& shape, const std::vector<ChunkTrace>& trace, const SparseRows& gradient,
                   kernels::PointTraining& training, int threads) {
  std::vector<SparseRows> parts(trace.size());
  parallel_for(trace.size(), threads, [&](size_t chunk) {
    parts[chunk] = site_gradient(trace[chunk], gradient, shape.cage.data().domain.vertex_count());
  });
  // The BVH is the quick way back. A crowded site must take the way that it came, with all its simplices.
  struct Sites {
    std::vector<kernels::Float3> positions;
    SparseRows gradient;
  } plain, crowded;
  for (size_t chunk = 0; chunk < trace.size(); ++chunk) {
    for (size_t site = 0; site < parts[chunk].size(); ++site) {
      Sites& own = !shape.caps_hits && trace[chunk].is_crowded[site] ? crowded : plain;
      own.positions.push_back(trace[chunk].quadrature.sites[site]);
      own.gradient.append_rows(parts[chunk], site, 1);
    }
  }
  training.add_gradient(plain.positions, plain.gradient);
  if (crowded.positions.empty()) return;
  const kernels::NodeGraph graph = formula_graph(shape, std::move(crowded.positions), {}, threads);
  training.add_gradient(graph, write_node_rows(shape.columns, graph, crowded.gradient));
}

}  // namespace vbc
