#include "weights/field/formula_graph.hpp"

#include "host/parallel.hpp"
#include "vbc/text.hpp"
#include "vbc/watch.hpp"
#include "weights/boundary/chords.hpp"
#include "weights/boundary/row_sum.hpp"
#include "weights/simplices/hits.hpp"

namespace vbc {
namespace {

using kernels::BlockPattern;
using kernels::kBlockSize;
using kernels::NodeGraph;
using kernels::SparseRows;
using kernels::Term;

constexpr size_t kGrain = 256;

/// Rows that only list vertices. add(node, set) inserts a node's.
template <class Add>
SparseRows vertex_lists(size_t count, int vertex_count, int threads, const Add& add) {
  return rows_in_parallel<SparseRows>(count, kGrain, threads, [&](size_t first, size_t last, SparseRows& rows) {
    kernels::IndexSet seen(vertex_count);
    std::vector<int32_t> listed(vertex_count);
    for (size_t node = first; node < last; ++node) {
      add(node, seen);
      for (const int32_t vertex : std::span(listed.data(), seen.drain(listed.data()))) rows.add({vertex, 0});
      rows.end_row();
    }
  });
}

/// The vertices that can have weight at each node, before any sweep.
SparseRows first_support(const kernels::Geometry& geometry, const NodeGraph& graph, std::span<const Mirror> mirrors,
                         int threads) {
  const auto vertex_count = static_cast<int>(geometry.vertices.size());
  SparseRows support = vertex_lists(graph.size(), vertex_count, threads, [&](size_t node, auto& seen) {
    for (const kernels::Hit& hit : graph.hits.row(node)) {
      for (const int32_t vertex : geometry.corners[hit.simplex].at) seen.insert(vertex);
    }
    for (const Term term : graph.constants.row(node)) seen.insert(term.column);
  });
  for (size_t mirror = 0; mirror < mirrors.size(); ++mirror) {
    support = vertex_lists(graph.size(), vertex_count, threads, [&](size_t node, auto& seen) {
      for (const Term term : support.row(node)) seen.insert(term.column);
      for (const Term term : support.row(kernels::mirror_image(node, graph.size(), mirror, mirrors.size())))
        seen.insert(mirrors[mirror].vertices[term.column]);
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
      for (kernels::Hit& hit : graph.hits.row(node)) {
        for (int k = 0; k < 4; ++k) hit.slots[k] = slots.of(geometry.corners[hit.simplex].at[k]);
      }
      for (Term& term : graph.constants.row(node)) term.column = slots.of(term.column);
    }
  });
}

std::vector<kernels::MirrorPair> mirror_pairs(std::span<const Mirror> mirrors, size_t mirror, const Columns& columns,
                                              const SparseRows& support, const BlockPattern& pattern) {
  std::vector<kernels::MirrorPair> pairs;
  Slots own(columns), other(columns);
  for (size_t node = 0; node < pattern.size(); ++node) {
    const size_t image = kernels::mirror_image(node, pattern.size(), mirror, mirrors.size());
    if (image < node) continue;
    own.look_at(pattern, node);
    other.look_at(pattern, image);
    for (const Term term : support.row(node)) {
      pairs.push_back({kBlockSize * pattern.starts[node] + own.of(term.column),
                       kBlockSize * pattern.starts[image] + other.of(mirrors[mirror].vertices[term.column])});
    }
  }
  return pairs;
}

}  // namespace

SparseRows chord_weights(const Domain& domain, std::span<const kernels::Float3> points,
                         std::span<const uint32_t> hit_starts, int threads) {
  return rows_in_parallel<SparseRows>(points.size(), kGrain, threads, [&](size_t first, size_t last, SparseRows& rows) {
    RowSum sum(domain.vertex_count());
    for (size_t node = first; node < last; ++node) {
      if (hit_starts[node + 1] > hit_starts[node]) {
        rows.end_row();
        continue;
      }
      for (const auto& [end, share] : chord_ends(domain, to_double(points[node])))
        sum.add(domain.facets()[end.facet], share * to_vector(end.weights));
      sum.finish(rows);
    }
  });
}

NodeGraph formula_graph(const FormulaShape& shape, std::vector<kernels::Float3> points, std::span<const Mirror> mirrors,
                        int threads) {
  const kernels::Geometry& geometry = *shape.geometry;
  const Columns& columns = shape.columns;
  NodeGraph graph;
  graph.block_count = columns.block_count();
  graph.positions = std::move(points);
  graph.hits = list_hits(geometry, graph.positions, threads);
  if (graph.hits.entry_count() > INT32_MAX) fail("the nodes lie in too many simplices; lower nodes.most");
  graph.constants = chord_weights(shape.cage.data().domain, graph.positions, graph.hits.starts, threads);

  const SparseRows support = first_support(geometry, graph, mirrors, threads);
  graph.patterns.push_back(make_pattern(graph.size(), columns, threads, [&](size_t node, BlockSet& blocks) {
    for (const Term term : support.row(node)) blocks.add_column(columns.of_vertex[term.column]);
  }));
  set_slots(geometry, columns, threads, graph);
  for (size_t mirror = 0; mirror < mirrors.size(); ++mirror)
    graph.mirrors.push_back(mirror_pairs(mirrors, mirror, columns, support, graph.patterns[0]));
  return graph;
}

kernels::NodeScene formula_scene(const FormulaShape& shape, std::span<const kernels::Float3> points, int threads) {
  kernels::NodeScene scene{};
  scene.mixing.geometry.node_means = points;
  scene.column_of = shape.columns.of_vertex;
  scene.block_count = shape.columns.block_count();
  scene.chords = [&shape, points, threads](std::span<const uint32_t> hit_starts) {
    const Stage stage("points at the boundary");
    return chord_weights(shape.cage.data().domain, points, hit_starts, threads);
  };
  return scene;
}

NodeGraph link_scene(const kernels::Formula& device, const kernels::NodeScene& scene) {
  NodeGraph graph;
  graph.resident = device.link(scene);
  graph.block_count = scene.block_count;
  graph.positions.assign(scene.mixing.geometry.node_means.begin(), scene.mixing.geometry.node_means.end());
  graph.patterns.push_back(graph.resident->last_pattern());
  return graph;
}

NodeGraph formula_graph_on(const kernels::Formula& device, const FormulaShape& shape,
                           std::vector<kernels::Float3> points, int threads) {
  return device.can_link() && !points.empty() ? link_scene(device, formula_scene(shape, points, threads))
                                              : formula_graph(shape, std::move(points), {}, threads);
}

NodeWeights read_node_weights(const FormulaShape& shape, const NodeGraph& graph, std::span<const kernels::Block> values,
                              float negligible, int threads) {
  const Domain& domain = shape.cage.data().domain;
  const Columns& columns = shape.columns;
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
              const int32_t vertex = columns.vertices[pattern.entries[at] * kBlockSize + column];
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
