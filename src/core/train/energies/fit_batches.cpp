#include "train/energies/fit_batches.hpp"

#include "base/geometry/mesh_edges.hpp"
#include "base/geometry/weighted_choice.hpp"

namespace vbc {
namespace {

std::vector<double> areas(const std::vector<Vec3>& vertices, const Faces& triangles) {
  std::vector<double> result;
  for (const auto& corners : triangles.rowwise()) {
    result.push_back(facet_normal({vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]}, 3).norm());
  }
  return result;
}

struct FitBatches {
  PoseCells operator()(int step, std::span<const kernels::Ball> /*interior*/) const {
    constexpr int kBatchSize = 2000;
    kernels::Random random(seed, step, ~uint64_t{1});
    const double share = 3 / static_cast<double>(targets.cols());
    PoseCells cells{.points = {}, .cells = {}, .members = {}, .rounding = rounding};
    std::vector<double> goals;
    const auto add_point = [&](const Facet& corners, const Vec3& mix) {
      const Eigen::RowVectorXd goal =
          mix[0] * targets.row(corners[0]) + mix[1] * targets.row(corners[1]) + mix[2] * targets.row(corners[2]);
      goals.insert(goals.end(), goal.begin(), goal.end());
      cells.points.push_back(interpolate(corners_of(rest, corners), mix));
      return static_cast<int32_t>(cells.points.size() - 1);
    };
    const auto add_vertex = [&](int vertex) { return add_point({vertex, vertex, vertex}, Vec3::UnitX()); };

    std::vector<int> ring_centres;
    for (int row = 0; row < kBatchSize; ++row) {
      if (!(by_area.total() > 0)) {
        cells.add_cell(std::array{add_vertex(static_cast<int>(random.below(rest.size())))}, share / kBatchSize);
        continue;
      }
      const auto corners = triangles.row(static_cast<Eigen::Index>(by_area.draw(random, row, kBatchSize)));
      const double across = std::sqrt(random.uniform()), along = random.uniform();
      cells.add_cell(std::array{add_point({corners[0], corners[1], corners[2]},
                                          {1 - across, across * along, across * (1 - along)})},
                     share / kBatchSize);
      // A ring costs seven points, so only some samples get one.
      if (laplacian > 0 && random.below(32) == 0) ring_centres.push_back(corners[random.below(3)]);
    }
    for (const int centre : ring_centres) {
      std::vector members{add_vertex(centre)};
      double lengths = 0;
      for (const auto& spoke : std::ranges::equal_range(spokes, centre, {}, &std::pair<int, int>::first)) {
        lengths += (rest[spoke.second] - rest[centre]).norm();
        members.push_back(add_vertex(spoke.second));
      }
      cells.add_cell(
          members, 0,
          share * laplacian / (std::max(lengths * lengths, 1e-12) * static_cast<double>(ring_centres.size())));
    }
    cells.targets = Points::Map(goals.data(), std::ssize(cells.points), targets.cols());
    return cells;
  }

  WeightedChoice by_area;
  std::vector<Vec3> rest;
  Faces triangles;
  Points targets;
  double laplacian, rounding;
  uint64_t seed;
  std::vector<std::pair<int, int>> spokes;
};

}  // namespace

PoseLoss fit_batches(std::vector<Vec3> rest, const Faces& triangles, Points targets, Points cages, double laplacian,
                     double rounding, uint64_t seed) {
  constexpr double kCageRate = 5e-3;
  return {kCageRate, 0,
          FitBatches{WeightedChoice(areas(rest, triangles)), std::move(rest), triangles, std::move(targets), laplacian,
                     rounding, seed, sorted_spokes(triangles)},
          std::move(cages)};
}

}  // namespace vbc
