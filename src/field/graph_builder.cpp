#include "field/graph_builder.hpp"

#include <algorithm>
#include <numeric>

#include "field/chords.hpp"
#include "field/row_sum.hpp"
#include "runtime/parallel.hpp"
#include "simplices/hits.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

using kernels::BlockPattern;
using kernels::kBlockSize;
using kernels::NodeGraph;
using kernels::SparseRows;

constexpr size_t kGrain = 256;

/// For each point in no simplex, the weights of chords through it. The other rows are empty.
SparseRows chord_weights(const Domain& domain, const NodeGraph& graph, int threads) {
  return rows_in_parallel<SparseRows>(graph.size(), kGrain, threads, [&](size_t first, size_t last, SparseRows& rows) {
    RowSum sum(domain.vertex_count());
    for (size_t node = first; node < last; ++node) {
      if (graph.hit_starts[node] < graph.hit_starts[node + 1]) {
        rows.end_row();
        continue;
      }
      for (const auto& [end, share] : chord_ends(domain, to_double(graph.positions[node])))
        sum.add(domain.facets()[end.facet], share * end.weights);
      sum.finish(rows);
    }
  });
}

/// Rows that only list vertices. add(node, set) inserts a node's.
template <class Add>
SparseRows vertex_lists(size_t count, int vertex_count, int threads, const Add& add) {
  return rows_in_parallel<SparseRows>(count, kGrain, threads, [&](size_t first, size_t last, SparseRows& rows) {
    kernels::cpu::IndexSet seen(vertex_count);
    std::vector<int32_t> listed(vertex_count);
    for (size_t node = first; node < last; ++node) {
      add(node, seen);
      for (const int32_t vertex : std::span(listed.data(), seen.drain(listed.data()))) rows.add(vertex, 0);
      rows.end_row();
    }
  });
}

/// The vertices that can have weight at each node, before any sweep.
SparseRows first_support(const kernels::Geometry& geometry, const NodeGraph& graph, const NodeSet& set, int threads) {
  const auto vertex_count = static_cast<int>(geometry.vertices.size());
  SparseRows support = vertex_lists(graph.size(), vertex_count, threads, [&](size_t node, auto& seen) {
    for (size_t at = graph.hit_starts[node]; at < graph.hit_starts[node + 1]; ++at) {
      for (const int32_t vertex : geometry.corners[graph.hits[at].simplex].at) seen.insert(vertex);
    }
    for (const int32_t vertex : graph.constants.vertices_of(node)) seen.insert(vertex);
  });
  for (size_t mirror = 0; mirror < set.mirrors.size(); ++mirror) {
    support = vertex_lists(graph.size(), vertex_count, threads, [&](size_t node, auto& seen) {
      for (const int32_t vertex : support.vertices_of(node)) seen.insert(vertex);
      for (const int32_t vertex : support.vertices_of(set.image_of(node, mirror)))
        seen.insert(set.mirrors[mirror].vertices[vertex]);
    });
  }
  return support;
}

/// Where each vertex's weight stands in one row of a pattern.
class Slots {
 public:
  explicit Slots(const Columns& columns) : columns_(columns), firsts_(columns.block_count()) {}

  void look_at(const BlockPattern& pattern, size_t row) {
    for (int rank = 0; const uint16_t block : pattern.row(row)) firsts_[block] = kBlockSize * rank++;
  }
  [[nodiscard]] uint16_t of(int32_t vertex) const {
    const auto column = static_cast<uint32_t>(columns_.of_vertex[vertex]);
    return static_cast<uint16_t>(firsts_[column / kBlockSize] + column % kBlockSize);
  }

 private:
  const Columns& columns_;
  std::vector<int> firsts_;
};

void set_slots(const kernels::Geometry& geometry, const Columns& columns, int threads, NodeGraph& graph) {
  parallel_runs(graph.size(), kGrain, threads, [&](size_t first, size_t last) {
    Slots slots(columns);
    for (size_t node = first; node < last; ++node) {
      slots.look_at(graph.patterns[0], node);
      for (size_t at = graph.hit_starts[node]; at < graph.hit_starts[node + 1]; ++at) {
        for (int k = 0; k < 4; ++k) graph.hits[at].slots[k] = slots.of(geometry.corners[graph.hits[at].simplex].at[k]);
      }
      for (size_t at = graph.constants.starts[node]; at < graph.constants.starts[node + 1]; ++at)
        graph.constants.vertices[at] = slots.of(graph.constants.vertices[at]);
    }
  });
}

std::vector<kernels::MirrorPair> mirror_pairs(const NodeSet& set, size_t mirror, const Columns& columns,
                                              const SparseRows& support, const BlockPattern& pattern) {
  std::vector<kernels::MirrorPair> pairs;
  Slots own(columns), other(columns);
  for (size_t node = 0; node < pattern.size(); ++node) {
    const size_t image = set.image_of(node, mirror);
    if (image < node) continue;
    own.look_at(pattern, node);
    other.look_at(pattern, image);
    for (const int32_t vertex : support.vertices_of(node)) {
      pairs.push_back({kBlockSize * pattern.starts[node] + own.of(vertex),
                       kBlockSize * pattern.starts[image] + other.of(set.mirrors[mirror].vertices[vertex])});
    }
  }
  return pairs;
}

/// add(row, blocks) gathers a row's blocks.
template <class Add>
BlockPattern make_pattern(size_t count, const Columns& columns, int threads, const Add& add) {
  auto pattern =
      rows_in_parallel<BlockPattern>(count, kGrain, threads, [&](size_t first, size_t last, BlockPattern& rows) {
        BlockSet blocks(columns.block_count());
        for (size_t row = first; row < last; ++row) {
          add(row, blocks);
          blocks.finish(rows);
        }
      });
  if (pattern.blocks.size() > INT32_MAX / kBlockSize)
    fail("the nodes have too many weights; lower nodes.most or nodes.sweeps");
  return pattern;
}

/// Leaving out a node's own share does not move the mix's mean, and makes a sweep reach further.
SparseRows sweep_rows(const SparseRows& mixes, std::span<const std::optional<Interpolator::Spoke>> spokes,
                      const Columns& columns, float rate, int threads) {
  const auto column_source = [&](int32_t source) { return source < 0 ? ~columns.of_vertex[~source] : source; };
  return rows_in_parallel<SparseRows>(mixes.size(), kGrain, threads, [&](size_t first, size_t last, SparseRows& rows) {
    for (size_t node = first; node < last; ++node) {
      if (const auto& spoke = spokes[node]) {
        for (size_t at = mixes.starts[node]; at < mixes.starts[node + 1]; ++at)
          rows.add(column_source(mixes.vertices[at]), static_cast<float>(1 - spoke->share) * mixes.values[at]);
        rows.add(column_source(~spoke->vertex), static_cast<float>(spoke->share));
        rows.end_row();
        continue;
      }
      const auto self = static_cast<int32_t>(node);
      float others = 0;
      for (size_t at = mixes.starts[node]; at < mixes.starts[node + 1]; ++at)
        others += mixes.vertices[at] == self ? 0 : mixes.values[at];
      const float factor = rate / std::max(others, 0.5F);
      if (const float kept = 1 - factor * others; kept > 1e-6F) rows.add(self, kept);
      for (size_t at = mixes.starts[node]; at < mixes.starts[node + 1]; ++at) {
        const int32_t source = mixes.vertices[at];
        if (source != self) rows.add(column_source(source), factor * mixes.values[at]);
      }
      rows.end_row();
    }
  });
}

SparseRows transposed_nodes(const SparseRows& sweep) {
  SparseRows result;
  result.starts.resize(sweep.size() + 1);
  for (const int32_t source : sweep.vertices) {
    if (source >= 0) ++result.starts[source + 1];
  }
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.vertices.resize(result.starts.back());
  result.values.resize(result.starts.back());
  std::vector<size_t> ends = result.starts;
  for (size_t row = 0; row < sweep.size(); ++row) {
    for (size_t at = sweep.starts[row]; at < sweep.starts[row + 1]; ++at) {
      if (sweep.vertices[at] < 0) continue;
      const size_t slot = ends[sweep.vertices[at]]++;
      result.vertices[slot] = static_cast<int32_t>(row);
      result.values[slot] = sweep.values[at];
    }
  }
  return result;
}

}  // namespace

NodeGraph formula_graph(const Domain& domain, const kernels::Geometry& geometry, const Columns& columns,
                        std::vector<kernels::Float3> points, const NodeSet& set, int threads) {
  NodeGraph graph;
  graph.block_count = columns.block_count();
  graph.positions = std::move(points);
  HitLists lists = list_hits(geometry, graph.positions, threads);
  graph.hit_starts = std::move(lists.starts);
  graph.hits = std::move(lists.hits);
  graph.constants = chord_weights(domain, graph, threads);

  const SparseRows support = first_support(geometry, graph, set, threads);
  graph.patterns.push_back(make_pattern(graph.size(), columns, threads, [&](size_t node, BlockSet& blocks) {
    for (const int32_t vertex : support.vertices_of(node)) blocks.add_column(columns.of_vertex[vertex]);
  }));
  set_slots(geometry, columns, threads, graph);
  for (size_t mirror = 0; mirror < set.mirrors.size(); ++mirror)
    graph.mirrors.push_back(mirror_pairs(set, mirror, columns, support, graph.patterns[0]));
  return graph;
}

void add_sweeps(const Interpolator& interpolator, const Columns& columns, double sweeps, int threads,
                NodeGraph& graph) {
  const auto count = static_cast<int>(std::ceil(sweeps));
  if (count <= 0) return;
  std::vector<Vec3> points(graph.size());
  std::ranges::transform(graph.positions, points.begin(), to_double);
  // Averaging, and training too, would wear an inner vertex's weight down to a spike. So a node near one is set on the
  // straight line between the vertex's weights and those further out.
  std::vector<std::optional<Interpolator::Spoke>> spokes;
  for (Vec3& point : points) {
    if (const auto& spoke = spokes.emplace_back(interpolator.spoke_through(point))) point = spoke->rim;
  }
  const Interpolation around = interpolator.interpolate(points, {.orderly = true, .threads = threads});
  graph.sweep =
      sweep_rows(ungroup(around.mixes, threads), spokes, columns, static_cast<float>(sweeps / count), threads);
  graph.sweep_transposed = transposed_nodes(graph.sweep);
  for (int sweep = 0; sweep < count; ++sweep) {
    graph.patterns.push_back(make_pattern(graph.size(), columns, threads, [&](size_t node, BlockSet& blocks) {
      // With the node's own blocks, no pattern is smaller than an earlier one.
      blocks.add_source(graph.patterns.back(), static_cast<int32_t>(node));
      for (const int32_t source : graph.sweep.vertices_of(node)) blocks.add_source(graph.patterns.back(), source);
    }));
  }
}

NodeWeights read_node_weights(const Domain& domain, const Columns& columns, const NodeGraph& graph,
                              std::span<const kernels::Block> values, float negligible, int threads) {
  const BlockPattern& pattern = graph.patterns.back();
  NodeWeights weights;
  weights.means.resize(graph.size());
  weights.rows =
      rows_in_parallel<SparseRows>(graph.size(), kGrain, threads, [&](size_t first, size_t last, SparseRows& rows) {
        RowSum sum(domain.vertex_count());
        for (size_t node = first; node < last; ++node) {
          double total = 0;
          Vec3 mean = Vec3::Zero();
          for (size_t at = pattern.starts[node]; at < pattern.starts[node + 1]; ++at) {
            for (int column = 0; column < kBlockSize; ++column) {
              const float weight = values[at].at[column] - negligible;
              if (weight <= 0) continue;
              const int32_t vertex = columns.vertices[pattern.blocks[at] * kBlockSize + column];
              sum.add(vertex, weight);
              total += weight;
              mean += weight * domain.vertices()[vertex];
            }
          }
          if (!(total > 0.5 && total < 2))
            fail("the model's network overflows; train it again with a lower learning rate");
          sum.finish(rows, 1 / total);
          weights.means[node] = to_float(mean / total);
        }
      });
  return weights;
}

}  // namespace vbc
