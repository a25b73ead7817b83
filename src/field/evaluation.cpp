#include "field/evaluation.hpp"

#include <algorithm>

#include "field/chords.hpp"
#include "field/graph_builder.hpp"
#include "field/mixing.hpp"
#include "runtime/parallel.hpp"

namespace vbc {
namespace {

using kernels::SparseRows;

/// The formula at points inside the cage.
SparseRows formula_at(const ModelData& model, const kernels::Backend& backend,
                      const std::vector<kernels::Float3>& points) {
  if (model.parts.info.format_version > 1) {
    const kernels::NodeGraph graph = formula_graph(model.domain(), *model.geometry(), model.columns(), points, {}, 1);
    return read_node_weights(model.domain(), model.columns(), graph, backend.evaluate_nodes(graph, 1), 0, 1).rows;
  }
  SparseRows rows = backend.evaluate(points, 1);
  fill_uncovered(model.domain(), points, rows);
  return rows;
}

SparseRows average_on_host(const ModelData& model, const kernels::Backend& backend,
                           std::span<const kernels::Ball> balls, const Averaging& averaging, ChunkTrace& trace) {
  const Domain& domain = model.domain();
  trace.quadrature = build_quadrature(balls, domain.dimension(), averaging.pattern, averaging.estimates);
  trace.at_nodes = formula_at(model, backend, trace.quadrature.nodes);
  return mix_rows(trace.quadrature.mixes, trace.at_nodes, nullptr, domain.vertex_count());
}

SparseRows average_on_device(const ModelData& model, const kernels::Backend& backend,
                             std::span<const kernels::Ball> balls) {
  const SparseRows averages = backend.average(balls);
  std::vector<kernels::Ball> left;
  for (size_t ball = 0; ball < balls.size(); ++ball) {
    if (averages.row_is_empty(ball)) left.push_back(balls[ball]);
  }
  ChunkTrace unused;
  const SparseRows from_host = average_on_host(model, backend, left, {}, unused);
  SparseRows merged;
  for (size_t ball = 0, next = 0; ball < balls.size(); ++ball) {
    averages.row_is_empty(ball) ? merged.append_rows(from_host, next++, 1) : merged.append_rows(averages, ball, 1);
  }
  return merged;
}

/// Gives each point a row for each estimate, which mixes that estimate's rows of its balls.
void repeat_rows(BallMixes& of_balls, int estimates) {
  SparseRows mixes, fixed;
  for (size_t row = 0; row < of_balls.mixes.size(); ++row) {
    for (int estimate = 0; estimate < estimates; ++estimate) {
      for (size_t at = of_balls.mixes.starts[row]; at < of_balls.mixes.starts[row + 1]; ++at)
        mixes.add(estimates * of_balls.mixes.vertices[at] + estimate, of_balls.mixes.values[at]);
      mixes.end_row();
      fixed.append_rows(of_balls.fixed, row, 1);
    }
  }
  of_balls.mixes = std::move(mixes);
  of_balls.fixed = std::move(fixed);
}

Evaluation evaluate_chunk(const ModelData& model, const kernels::Backend& backend, std::span<const Vec3> points,
                          const Averaging& averaging, bool on_device, ChunkTrace& trace) {
  BallMixes of_balls = mix_balls(model.domain(), model.structure->exterior, points, averaging.radius_share);
  if (averaging.estimates > 1) repeat_rows(of_balls, averaging.estimates);
  const SparseRows averages = on_device ? average_on_device(model, backend, of_balls.balls)
                                        : average_on_host(model, backend, of_balls.balls, averaging, trace);
  trace.ball_mixes = std::move(of_balls.mixes);
  return {mix_rows(trace.ball_mixes, averages, &of_balls.fixed, model.domain().vertex_count()), of_balls.outside};
}

/// The gradient for the field at a chunk's nodes.
SparseRows node_gradient(const ChunkTrace& trace, const SparseRows& gradient, int vertex_count) {
  SparseRows result = trace.at_nodes;
  std::ranges::fill(result.values, 0);
  std::vector<float> dense(vertex_count);
  const auto add_through_ball = [&](size_t ball, float factor) {
    const SparseRows& mixes = trace.quadrature.mixes;
    for (size_t mix = mixes.starts[ball]; mix < mixes.starts[ball + 1]; ++mix) {
      const size_t node = mixes.vertices[mix];
      const float share = factor * mixes.values[mix];
      for (size_t at = result.starts[node]; at < result.starts[node + 1]; ++at)
        result.values[at] += share * dense[result.vertices[at]];
    }
  };
  for (size_t member = 0; member < trace.rows.size(); ++member) {
    const size_t first = gradient.starts[trace.rows[member]], last = gradient.starts[trace.rows[member] + 1];
    for (size_t at = first; at < last; ++at) dense[gradient.vertices[at]] = gradient.values[at];
    for (size_t mix = trace.ball_mixes.starts[member]; mix < trace.ball_mixes.starts[member + 1]; ++mix) {
      add_through_ball(trace.ball_mixes.vertices[mix], trace.ball_mixes.values[mix]);
    }
    for (size_t at = first; at < last; ++at) dense[gradient.vertices[at]] = 0;
  }
  return result;
}

}  // namespace

Evaluation evaluate_weights(const ModelData& model, const kernels::Backend& backend, std::span<const Vec3> points,
                            const Averaging& averaging, int threads, std::vector<ChunkTrace>* trace) {
  const bool on_device =
      backend.can_average() && trace == nullptr && averaging.pattern.empty() && model.parts.info.format_version == 1;
  // Neighbours share most of their lattice nodes, so points go in compact chunks.
  const size_t chunk_size = std::clamp<size_t>(points.size() / 16, 32, on_device ? 16384 : 1024);
  const std::vector<uint32_t> order = morton_order(points);
  std::vector<Evaluation> chunks((points.size() + chunk_size - 1) / chunk_size);
  if (trace != nullptr) trace->assign(chunks.size(), {});
  const size_t estimates = averaging.estimates;
  std::vector<size_t> ranks(points.size());
  parallel_for(chunks.size(), threads, [&](size_t chunk) {
    ChunkTrace scratch;
    ChunkTrace& own = trace != nullptr ? (*trace)[chunk] : scratch;
    std::vector<Vec3> members;
    for (size_t rank = chunk * chunk_size; rank < std::min((chunk + 1) * chunk_size, points.size()); ++rank) {
      for (size_t estimate = 0; estimate < estimates; ++estimate)
        own.rows.push_back(estimates * order[rank] + estimate);
      members.push_back(points[order[rank]]);
      ranks[order[rank]] = rank;
    }
    chunks[chunk] = evaluate_chunk(model, backend, members, averaging, on_device, own);
  });

  Evaluation result;
  size_t entries = 0;
  for (const Evaluation& chunk : chunks) {
    entries += chunk.weights.values.size();
    result.outside = merged(result.outside, chunk.outside);
  }
  result.weights.reserve(entries);
  for (const size_t rank : ranks)
    result.weights.append_rows(chunks[rank / chunk_size].weights, rank % chunk_size * estimates, estimates);
  return result;
}

void backpropagate(const std::vector<ChunkTrace>& trace, const SparseRows& gradient, int vertex_count,
                   kernels::Backend& backend, int threads) {
  std::vector<SparseRows> parts(trace.size());
  parallel_for(trace.size(), threads,
               [&](size_t chunk) { parts[chunk] = node_gradient(trace[chunk], gradient, vertex_count); });
  std::vector<kernels::Float3> nodes;
  SparseRows all;
  for (size_t chunk = 0; chunk < trace.size(); ++chunk) {
    nodes.insert(nodes.end(), trace[chunk].quadrature.nodes.begin(), trace[chunk].quadrature.nodes.end());
    all.append(parts[chunk]);
  }
  backend.add_gradient(nodes, all);
}

}  // namespace vbc
