#include "weights/field/nodes/energy_samples.hpp"

#include "device/devices.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"
#include "weights/field/nodes/resident.hpp"
#include "weights/field/placement/cells.hpp"

namespace vbc {
namespace {

using kernels::EnergySamples;

/// The samples of some cells in one round.
struct Part : EnergySamples {
  [[nodiscard]] size_t entry_count() const { return terms.entry_count(); }
  void reserve(size_t entries) {
    if (entries > INT32_MAX) fail("there are too many samples; lower nodes.samples");
    terms.reserve(entries);
  }
  void append(const Part& other) {
    samples.insert(samples.end(), other.samples.begin(), other.samples.end());
    terms.append(other.terms);
    pattern.append(other.pattern);
  }
};

/// Right at the boundary the gradients are too steep for single precision.
bool is_well_inside(const Domain& domain, const Cell& cell, const Vec3& point) {
  return cell.depth - (point - cell.centre).norm() > kernels::kLeastSampleDepth ||
         (domain.contains(point) && domain.closest(point).distance > kernels::kLeastSampleDepth);
}

void add_terms(const kernels::GroupChunk& chunk, size_t row, const Columns& columns, Part& part) {
  const size_t group = row / kernels::kGroupSize;
  for (size_t at = chunk.starts[group]; at < chunk.starts[group + 1]; ++at) {
    const kernels::Float3 slope = chunk.slopes[at].at(static_cast<int>(row % kernels::kGroupSize));
    if (dot(slope, slope) != 0) part.terms.add({slope, columns.of_source(chunk.vertices[at])});
  }
}

std::vector<kernels::Block> vertex_blocks(const Domain& domain, const Columns& columns) {
  std::vector<kernels::Block> blocks(size_t{3} * columns.block_count());
  for (size_t column = 0; column < columns.vertices.size(); ++column) {
    for (int axis = 0; axis < 3; ++axis) {
      blocks[column / kernels::kBlockSize * 3 + axis].at[column % kernels::kBlockSize] =
          static_cast<float>(domain.vertices()[columns.vertices[column]][axis]);
    }
  }
  return blocks;
}

}  // namespace

EnergySamples draw_energy_samples(const NodeField& field, const kernels::NodeGraph& graph, int rounds, uint64_t seed,
                                  int threads) {
  const Domain& domain = field.formula().domain();
  const Columns& columns = field.formula().columns();
  const int dimension = domain.dimension();
  const NodeSet& set = field.nodes();
  const std::vector<Cell> cells = [&] {
    const Stage stage(kPlacingNodes);
    return set.cells.empty() ? cover_with_cells(domain, *make_surveyor(domain, {Device::cpu, threads}), set.spacings,
                                                field.formula().settings().nodes.growth, set.mirrors)
                             : set.cells;
  }();
  const Stage stage("drawing samples", graph.resident != nullptr);
  std::vector<kernels::Ball> rounded;
  rounded.reserve(cells.size());
  for (const Cell& cell : cells) rounded.push_back({to_float(cell.centre), static_cast<float>(cell.size)});
  if (graph.resident) {
    EnergySamples pool;
    pool.resident = graph.resident->draw_samples(rounded, rounds, seed, vertex_blocks(domain, columns),
                                                 mixes_inside(field.interpolator(), true, threads));
    return pool;
  }
  const kernels::BlockPattern& pattern = graph.patterns.back();
  const auto draw = [&](size_t first, size_t last, Part& part) {
    std::vector<Vec3> points;
    for (size_t index = first; index < last; ++index) {
      const Cell& cell = cells[index % cells.size()];
      const kernels::Float3 centre = sample_in_cell(rounded[index % cells.size()], dimension, seed, index);
      const bool counts = is_well_inside(domain, cell, to_double(centre));
      part.samples.push_back({centre, counts ? static_cast<float>(std::pow(cell.size, dimension)) : 0});
      if (counts) points.push_back(to_double(centre));
    }
    const Interpolation result =
        field.interpolator().interpolate(points, {.orderly = true, .threads = 1, .slopes = true});
    BlockSet blocks(columns.block_count());
    size_t chunk = 0, row = 0;
    for (const kernels::EnergySample& sample : part.samples) {
      if (sample.measure > 0) {
        if (row == result.mixes.chunks[chunk].rows.size()) {
          ++chunk;
          row = 0;
        }
        add_terms(result.mixes.chunks[chunk], row++, columns, part);
      }
      for (const kernels::SlopeTerm& term : part.terms.open_row()) blocks.add_source(pattern, term.source);
      blocks.finish(part.pattern);
      part.terms.end_row();
    }
  };
  EnergySamples pool = rows_in_parallel<Part>(cells.size() * rounds, 512, threads, draw);
  pool.rounds = rounds;
  pool.vertices = vertex_blocks(domain, columns);
  double volume = 0;
  for (const kernels::EnergySample& sample : pool.samples) volume += sample.measure;
  for (kernels::EnergySample& sample : pool.samples)
    sample.measure = volume > 0 ? static_cast<float>(sample.measure / volume) : 0;
  return pool;
}

}  // namespace vbc
