#include "train/energies/pose_cells.hpp"

#include <algorithm>
#include <numeric>

#include "base/geometry/mesh_edges.hpp"
#include "base/geometry/weighted_choice.hpp"
#include "weights/cage/sampling.hpp"

namespace vbc {
namespace {

/// More would cost time, and teach a grid of up to 128 cells little more.
constexpr size_t kMostPoints = 40'000;
/// A mesh with fewer vertices is also sampled between them, and those samples get this share of a fit's loss.
constexpr int kFaceSamples = 4096;
constexpr double kFaceShare = 0.25;

/// Lists a mesh's vertices as points on first use.
class MeshPoints {
 public:
  MeshPoints(const std::vector<Vec3>& vertices, const Faces& triangles, PoseCells& cells)
      : vertices_(vertices), cells_(cells), spokes_(sorted_spokes(triangles)), point_of_(vertices.size(), -1) {}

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

  /// The median length of an edge, but no less than the distance between the points that a large mesh is sampled at.
  [[nodiscard]] double spacing() const {
    if (spokes_.empty()) return 1 / std::sqrt(static_cast<double>(std::min(vertices_.size(), kMostPoints)));
    std::vector<double> lengths;
    for (size_t at = 0; at < spokes_.size(); at += 1 + spokes_.size() / 4096)
      lengths.push_back((vertices_[spokes_[at].first] - vertices_[spokes_[at].second]).norm());
    std::ranges::sort(lengths);
    return lengths[lengths.size() / 2] * std::sqrt(std::max(1.0, static_cast<double>(vertices_.size()) / kMostPoints));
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

PoseCells volume_arap_cells(const Domain& domain, Eigen::Index pose_count, uint64_t seed, double stiffness,
                            int threads) {
  constexpr double kStep = 0.005;
  const int spokes = 2 * domain.dimension();
  // Another seed than that of the samples which measure the result.
  const std::vector<Vec3> centres =
      centres_of(sample_interior(domain, static_cast<int>(kMostPoints) / 7, kStep, ~seed, threads));
  const double squares = spokes * kStep * kStep,
               factor = 1 / (squares * static_cast<double>(pose_count * std::ssize(centres)));
  PoseCells cells;
  std::vector<int32_t> members(spokes + 1);
  for (const Vec3& centre : centres) {
    std::iota(members.begin(), members.end(), static_cast<int32_t>(cells.points.size()));
    cells.points.push_back(centre);
    for (int spoke = 0; spoke < spokes; ++spoke)
      cells.points.emplace_back(centre + (spoke % 2 == 0 ? kStep : -kStep) * Vec3::Unit(spoke / 2));
    cells.add_cell(members, factor, factor * stiffness * stiffness / squares);
  }
  return cells;
}

FitCells fit_cells(const std::vector<Vec3>& vertices, const Faces& triangles, double stiffness, uint64_t seed) {
  const auto count = static_cast<double>(vertices.size());
  std::vector<double> areas(triangles.rows()), shares(vertices.size());
  for (Eigen::Index face = 0; face < triangles.rows(); ++face) {
    const auto corners = triangles.row(face);
    areas[face] = facet_normal({vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]}, 3).norm();
    for (const int corner : corners) shares[corner] += areas[face] / 3;
  }
  const WeightedChoice by_area(areas);
  const bool has_area = by_area.total() > 0;
  const int face_samples = has_area && vertices.size() < kMostPoints ? kFaceSamples : 0;
  for (double& share : shares)
    share = !has_area ? 1 / count
                      : (1 - kFaceShare) / count + (face_samples > 0 ? 0 : kFaceShare * share / by_area.total());

  PoseCells cells;
  MeshPoints mesh(vertices, triangles, cells);
  kernels::Random random(seed, ~uint64_t{1});
  double spacing = mesh.spacing();
  // In a large mesh a ring's neighbours are further points, so only some cells get one.
  const uint32_t cells_per_ring = vertices.size() > kMostPoints ? 16 : 1;
  choose_vertices(shares, kMostPoints, random, [&](int vertex, double stands_for) {
    const bool has_ring = stiffness > 0 && has_area && random.below(cells_per_ring) == 0;
    // A ring's summed spokes are its Laplacian times about a quarter of its summed squared lengths. Half of that
    // scale is a typical ring's, so that the smallest rings do not rule the loss.
    const double typical = 6 * spacing * spacing + 1e-12,
                 squares = has_ring ? std::max(mesh.edge_sum(vertex, 2), 0.3 * typical) : 1;
    cells.add_cell(mesh.members(vertex, has_ring), stands_for * shares[vertex],
                   stands_for * cells_per_ring * 16 * std::pow(stiffness, 4) / (count * squares * typical));
  });

  std::vector<Eigen::Triplet<float>> mixes;
  mixes.reserve(mesh.listed.size() + size_t{3} * face_samples);
  for (int point = 0; const int vertex : mesh.listed) mixes.emplace_back(point++, vertex, 1);
  for (int sample = 0; sample < face_samples; ++sample) {
    const auto corners = triangles.row(static_cast<Eigen::Index>(by_area.draw(random, sample, face_samples)));
    const double across = std::sqrt(random.uniform()), along = random.uniform();
    const Vec3 mix(1 - across, across * along, across * (1 - along));
    const auto point = static_cast<int32_t>(cells.points.size());
    cells.points.push_back(interpolate({vertices[corners[0]], vertices[corners[1]], vertices[corners[2]]}, mix));
    for (int k = 0; k < 3; ++k) mixes.emplace_back(point, corners[k], mix[k]);
    cells.add_cell(std::span(&point, 1), kFaceShare / face_samples);
  }
  if (face_samples > 0) spacing = std::min(spacing, 2 * std::sqrt(by_area.total() / face_samples));
  Weights sampling(std::ssize(cells.points), std::ssize(vertices));
  sampling.setFromTriplets(mixes.begin(), mixes.end());
  return {std::move(cells), sampling, spacing};
}

}  // namespace vbc
