#include "field/nodes/energy_samples.hpp"

#include "field/placement/cells.hpp"
#include "host/parallel.hpp"
#include "vbc/text.hpp"

namespace vbc {
namespace {

using kernels::EnergySamples;

/// A sample is its centre and a step along each axis. In 2D the last step has no length.
constexpr size_t kPointsPerSample = 4;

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

/// The step for differences at a point of the cell, or 0 if the point is not inside. It is a power of two, which single
/// precision adds to a coordinate exactly.
double step_at(const Domain& domain, const Cell& cell, const Vec3& point) {
  constexpr double kShortest = 3e-5;
  double depth = cell.depth - (point - cell.centre).norm();
  if (depth < cell.size / 8) depth = domain.contains(point) ? domain.closest(point).distance : 0;
  const double step = std::min(cell.size / 16, depth / 2);
  return depth > 2 * kShortest ? std::exp2(std::floor(std::log2(std::max(step, kShortest)))) : 0;
}

void add_terms(const kernels::GroupChunk& chunk, size_t group, size_t lane, float step, const Columns& columns,
               Part& part) {
  for (size_t at = chunk.starts[group]; at < chunk.starts[group + 1]; ++at) {
    const float* shares = chunk.values[at].at + lane;
    const kernels::Float3 slope =
        1 / step * kernels::Float3{shares[1] - shares[0], shares[2] - shares[0], shares[3] - shares[0]};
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

EnergySamples draw_energy_samples(const NodeField& field, int rounds, uint64_t seed, int threads) {
  const Domain& domain = field.formula().domain();
  const Columns& columns = field.formula().columns();
  const int dimension = domain.dimension();
  const NodeSet& set = field.nodes();
  const std::vector<Cell> cells =
      cover_with_cells(domain, set.spacings, field.formula().settings().nodes.growth, set.mirrors, threads);
  const std::shared_ptr<const kernels::NodeGraph> graph = field.graph(threads);
  const kernels::BlockPattern& pattern = graph->patterns.back();
  const auto draw = [&](size_t first, size_t last, Part& part) {
    std::vector<Vec3> points;
    std::vector<float> steps;
    for (size_t index = first; index < last; ++index) {
      const Cell& cell = cells[index % cells.size()];
      kernels::Random random(seed, ~uint64_t{3}, index);
      const kernels::Float3 jitter{random.symmetric(), random.symmetric(), dimension == 3 ? random.symmetric() : 0};
      const kernels::Float3 centre = to_float(cell.centre + cell.size / 2 * to_double(jitter));
      const double step = step_at(domain, cell, to_double(centre));
      part.samples.push_back({centre, step > 0 ? static_cast<float>(std::pow(cell.size, dimension)) : 0});
      steps.push_back(static_cast<float>(step));
      if (step == 0) continue;
      points.push_back(to_double(centre));
      for (int axis = 0; axis < 3; ++axis)
        points.emplace_back(to_double(centre) + (axis < dimension ? step : 0) * Vec3::Unit(axis));
    }
    const Interpolation result = field.interpolator().interpolate(points, {.orderly = true, .threads = 1});
    BlockSet blocks(columns.block_count());
    size_t chunk = 0, row = 0;
    for (const float step : steps) {
      if (step > 0) {
        if (row == result.mixes.chunks[chunk].rows.size()) {
          ++chunk;
          row = 0;
        }
        add_terms(result.mixes.chunks[chunk], row / kernels::kGroupSize, row % kernels::kGroupSize, step, columns,
                  part);
        row += kPointsPerSample;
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
