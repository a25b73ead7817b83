#include "train/energies/pose_cells.hpp"

#include <algorithm>
#include <numeric>

#include "base/geometry/mesh_edges.hpp"
#include "base/geometry/weighted_choice.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc {
namespace {

/// Several times the nodes of a usual model, so that it cannot learn the points by heart.
constexpr size_t kMostPoints = 40'000;
/// A mesh with fewer vertices is also sampled between them.
constexpr int kFaceSamples = 8192;

/// Lists a mesh's vertices as points on first use.
class MeshPoints {
 public:
  MeshPoints(const std::vector<Vec3>& vertices, const Faces& triangles, PoseCells& cells)
      : vertices_(vertices), cells_(cells), point_of_(vertices.size(), -1) {
    for (const auto& [start, end] : unique_edges(triangles))
      spokes_.insert(spokes_.end(), {{start, end}, {end, start}});
    std::ranges::sort(spokes_);
  }

  /// Σ length^power over a vertex's edges.
  [[nodiscard]] double edge_sum(int vertex, int power) const {
    double sum = 0;
    for (const auto& spoke : spokes_of(vertex))
      sum += std::pow((vertices_[spoke.second] - vertices_[vertex]).norm(), power);
    return sum;
  }

  /// The point of the vertex, and then those of its neighbours if it is to have them.
  std::span<const int32_t> members(int vertex, bool with_ring) {
    members_ = {point_at(vertex)};
    for (const auto& spoke : with_ring ? spokes_of(vertex) : Spokes()) members_.push_back(point_at(spoke.second));
    return members_;
  }

  std::vector<int> listed;  // the vertex of each point

 private:
  using Spokes = std::span<const std::pair<int, int>>;

  [[nodiscard]] Spokes spokes_of(int vertex) const {
    return std::ranges::equal_range(spokes_, vertex, {}, &std::pair<int, int>::first);
  }
  int32_t point_at(int vertex) {
    if (point_of_[vertex] < 0) {
      point_of_[vertex] = static_cast<int32_t>(cells_.points.size());
      cells_.points.push_back(vertices_[vertex]);
      listed.push_back(vertex);
    }
    return point_of_[vertex];
  }

  const std::vector<Vec3>& vertices_;
  PoseCells& cells_;
  std::vector<std::pair<int, int>> spokes_;  // each edge in both directions, sorted
  std::vector<int32_t> point_of_, members_;
};

/// Calls visit(vertex, how many it stands for) for all vertices, or for `draws` of a large mesh by their odds.
template <class Visit>
void choose_vertices(const std::vector<double>& odds, int draws, kernels::Random& random, const Visit& visit) {
  if (odds.size() <= kMostPoints) {
    for (int vertex = 0; vertex < std::ssize(odds); ++vertex) visit(vertex, 1.0);
    return;
  }
  const WeightedChoice choice(odds);
  for (int draw = 0; draw < draws; ++draw) {
    const size_t vertex = choice.draw(random, draw, draws);
    if (odds[vertex] > 0) visit(static_cast<int>(vertex), choice.total() / (odds[vertex] * draws));
  }
}

}  // namespace

PoseCells surface_arap_cells(const std::vector<Vec3>& vertices, const Faces& triangles, Eigen::Index pose_count,
                             uint64_t seed, double stiffness) {
  PoseCells cells;
  MeshPoints mesh(vertices, triangles, cells);
  std::vector<double> squares(vertices.size());
  for (int vertex = 0; vertex < std::ssize(vertices); ++vertex) squares[vertex] = mesh.edge_sum(vertex, 2);
  const double factor = 1 / (std::accumulate(squares.begin(), squares.end(), 0.0) * static_cast<double>(pose_count));
  kernels::Random random(seed, ~uint64_t{1});
  choose_vertices(squares, kMostPoints / 4, random, [&](int vertex, double stands_for) {
    if (squares[vertex] == 0) return;
    // Among very short edges, a Laplacian in single precision is mostly rounding.
    const double bending = stiffness * stiffness / std::max(squares[vertex], 1e-5);
    cells.add_cell(mesh.members(vertex, true), factor * stands_for, factor * stands_for * bending);
  });
  return cells;
}

PoseCells volume_arap_cells(const Domain& domain, Eigen::Index pose_count, uint64_t seed, int threads) {
  constexpr double kStep = 0.005;
  const int dimension = domain.dimension();
  // Another seed than that of the samples which measure the result.
  const std::vector<Vec3> centres = centres_of(sample_interior(domain, kMostPoints / 4, kStep, ~seed, threads));
  PoseCells cells;
  std::vector<int32_t> members(dimension + 1);
  for (const Vec3& centre : centres) {
    std::iota(members.begin(), members.end(), static_cast<int32_t>(cells.points.size()));
    cells.points.push_back(centre);
    for (int axis = 0; axis < dimension; ++axis) cells.points.emplace_back(centre + kStep * Vec3::Unit(axis));
    cells.add_cell(members, 1 / (kStep * kStep * static_cast<double>(dimension * pose_count * std::ssize(centres))));
  }
  return cells;
}

PoseCells fit_cells(const std::vector<Vec3>& vertices, const Faces& triangles, const Points& targets, double laplacian,
                    uint64_t seed) {
  const auto count = static_cast<double>(vertices.size());
  const double per_pose = 3.0 / static_cast<double>(targets.cols());
  std::vector<double> areas(triangles.rows()), shares(vertices.size());
  for (Eigen::Index face = 0; face < triangles.rows(); ++face) {
    const auto corners = triangles.row(face);
    areas[face] = facet_normal({vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]}, 3).norm();
    for (const int corner : corners) shares[corner] += areas[face] / 3;
  }
  const WeightedChoice by_area(areas);
  const bool has_area = by_area.total() > 0;
  const int face_samples = has_area && count < kFaceSamples ? kFaceSamples : 0;
  for (double& share : shares)
    share = !has_area ? 1 / count : 0.5 / count + (face_samples > 0 ? 0 : 0.5 * share / by_area.total());

  PoseCells cells;
  MeshPoints mesh(vertices, triangles, cells);
  kernels::Random random(seed, ~uint64_t{1});
  // In a large mesh a ring's neighbours are further points, so only some cells get one.
  const uint32_t cells_per_ring = vertices.size() > kMostPoints ? 16 : 1;
  choose_vertices(shares, kMostPoints, random, [&](int vertex, double stands_for) {
    const bool has_ring = laplacian > 0 && has_area && random.below(cells_per_ring) == 0;
    const double length = has_ring ? std::max(mesh.edge_sum(vertex, 1), 1e-6) : 1;
    cells.add_cell(mesh.members(vertex, has_ring), per_pose * stands_for * shares[vertex],
                   per_pose * stands_for * laplacian * cells_per_ring / (count * length * length));
  });

  cells.targets.resize(std::ssize(cells.points) + face_samples, targets.cols());
  for (Eigen::Index point = 0; const int vertex : mesh.listed) cells.targets.row(point++) = targets.row(vertex);
  for (int sample = 0; sample < face_samples; ++sample) {
    const auto corners = triangles.row(static_cast<Eigen::Index>(by_area.draw(random, sample, face_samples)));
    const double across = std::sqrt(random.uniform()), along = random.uniform();
    const Vec3 mix(1 - across, across * along, across * (1 - along));
    const auto point = static_cast<int32_t>(cells.points.size());
    cells.points.push_back(interpolate({vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]}, mix));
    cells.targets.row(point) =
        mix[0] * targets.row(corners[0]) + mix[1] * targets.row(corners[1]) + mix[2] * targets.row(corners[2]);
    cells.add_cell(std::span(&point, 1), 0.5 * per_pose / face_samples);
  }
  return cells;
}

}  // namespace vbc
