#include "binding/gradients.hpp"

#include <algorithm>

#include "host/parallel.hpp"

namespace vbc {
namespace {

using kernels::GroupChunk;
using kernels::kGroupSize;
using kernels::PerPoint;
using Lanes = Eigen::Array<float, kGroupSize, 1>;

/// Far below the nodes' spacing, and far above the rounding of the weights.
constexpr double kStep = 1e-4;

/// One thread's work on a chunk of points.
class Differences {
 public:
  Differences(const CageData& cage, std::span<const Vec3> points, Eigen::Index columns, const Following* following)
      : cage_(cage),
        dimension_(cage.box.dimension),
        axes_(columns == 3 ? cage.box.axes : std::array{0, 1, 2}),
        points_(points),
        following_(following),
        slots_(cage.domain.vertex_count(), -1) {}

  /// Returns whether any of the points, or of the steps from them, is outside the cage.
  bool run(const WeighInOrder& weigh, GroupChunk& weights, GroupChunk& gradients) {
    // A group's points, then the same a step along each axis. Neighbours in this order share their searches.
    const size_t group_count = (weights.rows.size() + kGroupSize - 1) / kGroupSize;
    std::vector<Vec3> samples;
    for (size_t group = 0; group < group_count; ++group) {
      const std::span<const uint32_t> rows = weights.rows_of(group);
      for (int axis = -1; axis < dimension_ && follows(rows); ++axis) {
        for (size_t lane = 0; lane < kGroupSize; ++lane) {
          Vec3& sample = samples.emplace_back(points_[rows[std::min(lane, rows.size() - 1)]]);
          if (axis >= 0) sample[axis] += kStep * (1 + 100 * cage_.domain.bounds().exteriorDistance(sample));
        }
      }
    }
    const PointWeights result = weigh(samples);
    const kernels::GroupedRows& sampled = result.weights;
    size_t chunk = 0, within = 0;
    for (size_t group = 0; group < group_count; ++group) {
      const std::span<const uint32_t> rows = weights.rows_of(group);
      entries_.clear();
      for (int part = 0; part <= dimension_ && follows(rows); ++part, ++within) {
        if (within == sampled.chunks[chunk].group_count()) {
          ++chunk;
          within = 0;
        }
        gather(sampled.chunks[chunk], within, part);
      }
      for (const Entry& entry : entries_) slots_[entry.vertex] = -1;
      std::ranges::sort(entries_, {}, &Entry::vertex);
      if (!entries_.empty()) make_exact(rows);
      append(rows, weights, gradients);
    }
    return result.outside.count > 0;
  }

 private:
  struct Entry {
    int32_t vertex;
    std::array<Lanes, 4> parts;  // the weight; then those of the steps, which become its gradient
  };

  [[nodiscard]] bool follows(std::span<const uint32_t> rows) const {
    return following_ == nullptr ||
           std::ranges::any_of(rows, [&](uint32_t row) { return following_->shares[row] > 0; });
  }

  void gather(const GroupChunk& chunk, size_t group, int part) {
    for (size_t at = chunk.starts[group]; at < chunk.starts[group + 1]; ++at) {
      int& slot = slots_[chunk.vertices[at]];
      if (slot < 0) {
        slot = static_cast<int>(entries_.size());
        entries_.push_back({chunk.vertices[at], {Lanes::Zero(), Lanes::Zero(), Lanes::Zero(), Lanes::Zero()}});
      }
      entries_[slot].parts[part] = Lanes::Map(chunk.values[at].at);
    }
  }

  /// The differences are divided by the steps that the weights themselves reproduce, in place of those intended. So
  /// the gradients sum to zero, and give the identity from the cage at rest.
  void make_exact(std::span<const uint32_t> rows) {
    const Vec3& origin = points_[rows[0]];
    std::array<std::array<Lanes, 3>, 3> steps{};  // by axis, then by coordinate
    for (int axis = 0; axis < 3; ++axis) {
      steps[axis].fill(Lanes::Zero());
      if (axis >= dimension_) {
        steps[axis][axis].setOnes();
        continue;
      }
      Lanes excess = Lanes::Zero();
      for (Entry& entry : entries_) excess += entry.parts[axis + 1] -= entry.parts[0];
      for (Entry& entry : entries_) {
        const Lanes& change = entry.parts[axis + 1] -= excess * entry.parts[0];
        const Eigen::Vector3f offset = (cage_.domain.vertices()[entry.vertex] - origin).cast<float>();
        for (int k = 0; k < 3; ++k) steps[axis][k] += change * offset[k];
      }
    }
    std::array<std::array<Lanes, 3>, 3> inverse{};
    for (int lane = 0; lane < kGroupSize; ++lane) {
      Eigen::Matrix3d matrix;
      for (int k = 0; k < 9; ++k) matrix(k % 3, k / 3) = steps[k / 3][k % 3][lane];
      const Eigen::Matrix3f own = (matrix.inverse() / cage_.box.size).cast<float>();
      for (int k = 0; k < 9; ++k) inverse[k / 3][k % 3][lane] = own.allFinite() ? own(k / 3, k % 3) : 0;
    }
    for (Entry& entry : entries_) {
      const auto [weight, first, second, third] = entry.parts;
      for (int k = 0; k < 3; ++k)
        entry.parts[k + 1] = first * inverse[0][k] + second * inverse[1][k] + third * inverse[2][k];
    }
  }

  void append(std::span<const uint32_t> rows, GroupChunk& weights, GroupChunk& gradients) const {
    Lanes shares = Lanes::Zero();
    std::array<Lanes, 3> fading{Lanes::Zero(), Lanes::Zero(), Lanes::Zero()};
    for (int lane = 0; lane < std::ssize(rows); ++lane) {
      shares[lane] = following_ != nullptr ? static_cast<float>(following_->shares[rows[lane]]) : 1;
      for (int k = 0; k < 3 && following_ != nullptr; ++k)
        fading[k][lane] = static_cast<float>(following_->slopes[rows[lane]][k] / cage_.box.size);
    }
    const auto add_gradient = [&](int32_t vertex, const auto& along) {
      gradients.vertices.push_back(vertex);
      gradients.values.resize(gradients.values.size() + 3);
      for (int k = 0; k < 3; ++k) Lanes::Map(gradients.values[gradients.values.size() - 3 + axes_[k]].at) = along(k);
    };
    for (const Entry& entry : entries_) {
      PerPoint weight;
      Lanes::Map(weight.at) = shares * entry.parts[0];
      weights.add(entry.vertex, weight);
      add_gradient(entry.vertex,
                   [&](int k) -> Lanes { return shares * entry.parts[k + 1] + fading[k] * entry.parts[0]; });
    }
    if (entries_.empty()) weights.add(0, {});
    if (std::ranges::any_of(fading, [](const Lanes& lanes) { return lanes.any(); }))
      add_gradient(cage_.domain.vertex_count(), [&](int k) { return fading[k]; });
    weights.end_group();
    gradients.end_group();
  }

  const CageData& cage_;
  int dimension_;
  std::array<int, 3> axes_;  // the bound points' column for each of the unit box's axes
  std::span<const Vec3> points_;
  const Following* following_;
  std::vector<int> slots_;  // of each vertex among the entries, or -1
  std::vector<Entry> entries_;
};

}  // namespace

WeightsAndGradients differentiate(const CageData& cage, std::span<const Vec3> points, Eigen::Index columns,
                                  const Following* following, const WeighInOrder& weigh, int threads) {
  constexpr size_t kChunkSize = 512;
  const std::vector<uint32_t> order = morton_order(points);
  WeightsAndGradients result;
  result.weights.chunks.resize((points.size() + kChunkSize - 1) / kChunkSize);
  result.gradients.chunks.resize(result.weights.chunks.size());
  std::vector<OutsideReport> reports(result.weights.chunks.size());
  parallel_runs(points.size(), kChunkSize, threads, [&](size_t first, size_t last) {
    GroupChunk weights, gradients;
    weights.restart(std::span(order).subspan(first, last - first));
    gradients.rows = weights.rows;
    if (Differences(cage, points, columns, following).run(weigh, weights, gradients) && following == nullptr) {
      std::vector<Vec3> own(weights.rows.size());
      std::ranges::transform(weights.rows, own.begin(), [&](uint32_t row) { return points[row]; });
      reports[first / kChunkSize] = fade_outside(cage.domain, own, 0, 1).outside;
    }
    // Copies waste no capacity.
    result.weights.chunks[first / kChunkSize] = weights;
    result.gradients.chunks[first / kChunkSize] = gradients;
  });
  for (const OutsideReport& report : reports) result.outside = merged(result.outside, report);
  return result;
}

}  // namespace vbc
