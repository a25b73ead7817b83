#include "compare/figures.hpp"

#include <Eigen/SVD>
#include <numbers>
#include <numeric>

#include "cage/sampling.hpp"
#include "common/lattice.hpp"
#include "vbc/text.hpp"

namespace vbc::compare {
namespace {

constexpr double kStep = 0.0025, kLeastSupport = 1e-4;

struct Segment {
  double change;
  Vec3 start, end;
};

/// Halves the steepest segments towards their larger change. What remains after ten halvings is a discontinuity.
double largest_jump(const Field& field, std::vector<Segment> segments) {
  std::ranges::sort(segments, std::greater(), &Segment::change);
  segments.resize(std::min<size_t>(segments.size(), 500));
  for (int halving = 0; halving < 10; ++halving) {
    std::vector<Vec3> points;
    for (const Segment& segment : segments)
      points.insert(points.end(), {segment.start, (segment.start + segment.end) / 2, segment.end});
    const Eigen::MatrixXf weights = field(points);
    for (Eigen::Index at = 0; at < weights.cols(); at += 3) {
      const double first = (weights.col(at + 1) - weights.col(at)).lpNorm<1>(),
                   second = (weights.col(at + 2) - weights.col(at + 1)).lpNorm<1>();
      segments[at / 3] =
          first > second ? Segment{first, points[at], points[at + 1]} : Segment{second, points[at + 1], points[at + 2]};
    }
  }
  return std::ranges::max(segments, {}, &Segment::change).change / 2;
}

Eigen::Matrix3Xd as_columns(const std::vector<Vec3>& points) {
  return Eigen::Matrix3Xd::Map(points[0].data(), 3, std::ssize(points));
}

/// Each edge as (lower vertex, higher vertex, triangle), sorted.
std::vector<Facet> sorted_edges(const std::vector<Facet>& triangles) {
  std::vector<Facet> edges;
  for (int index = 0; index < std::ssize(triangles); ++index) {
    for (int k = 0; k < 3; ++k) {
      const auto [low, high] = std::minmax(triangles[index][k], triangles[index][(k + 1) % 3]);
      edges.push_back({low, high, index});
    }
  }
  std::ranges::sort(edges);
  return edges;
}

double dihedral_degrees(const Eigen::Matrix3Xd& vertices, const Facet& first, const Facet& second) {
  const auto normal = [&](const Facet& face) {
    return facet_normal({vertices.col(face[0]), vertices.col(face[1]), vertices.col(face[2])}, 3);
  };
  return std::atan2(normal(first).cross(normal(second)).norm(), normal(first).dot(normal(second))) * 180 /
         std::numbers::pi;
}

/// Also lists each sample's steepest difference.
Figures sample_figures(const Field& field, const Domain& domain, const std::vector<kernels::Ball>& balls,
                       std::vector<Segment>& segments) {
  const int dimension = domain.dimension();
  const Eigen::Matrix3Xd vertices = as_columns(domain.vertices());
  double tv = 0, wtv = 0, dirichlet = 0, support = 0, least = 1, partition = 0, reproduction = 0;
  constexpr size_t kBlock = 4096;
  for (size_t first = 0; first < balls.size(); first += kBlock) {
    std::vector<Vec3> points;
    for (size_t index = first; index < std::min(first + kBlock, balls.size()); ++index) {
      const Vec3 centre = to_double(balls[index].centre);
      points.push_back(centre);
      for (int axis = 0; axis < dimension; ++axis)
        points.emplace_back(centre + std::min<double>(kStep, balls[index].radius / 2) * Vec3::Unit(axis));
    }
    const Eigen::MatrixXd weights = field(points).cast<double>();
    for (Eigen::Index at = 0; at < weights.cols(); at += dimension + 1) {
      const Eigen::MatrixXd changes = weights.middleCols(at + 1, dimension).colwise() - weights.col(at);
      const Eigen::ArrayXd slopes = changes.rowwise().norm() / (points[at + 1] - points[at]).norm();
      tv += slopes.sum();
      wtv +=
          (slopes * (0.1 + 0.9 * (vertices.colwise() - points[at]).colwise().squaredNorm().transpose().array())).sum();
      dirichlet += slopes.square().sum();
      support += static_cast<double>((weights.col(at).array().abs() > kLeastSupport).count());
      least = std::min(least, weights.col(at).minCoeff());
      partition = std::max(partition, std::abs(weights.col(at).sum() - 1));
      reproduction = std::max(reproduction, (vertices * weights.col(at) - points[at]).norm());
      Eigen::Index axis = 0;
      const double change = changes.cwiseAbs().colwise().sum().maxCoeff(&axis);
      segments.push_back({change, points[at], points[at + 1 + axis]});
    }
  }
  const auto count = static_cast<double>(balls.size());
  return {{"tv", tv / count},
          {"wtv", wtv / count},
          {"dirichlet", dirichlet / count},
          {"support", support / count},
          {"min_weight", least},
          {"partition_error", partition},
          {"reproduction_error", reproduction}};
}

}  // namespace

Field model_field(const Model& model, const WeightOptions& options) {
  return [model, options](std::span<const Vec3> points) {
    const CageData& cage = model.cage().data();
    const Eigen::MatrixXf weights = model.weights(cage.box.from_unit({points.begin(), points.end()}), options);
    return Eigen::MatrixXf(weights(Eigen::indexing::all, cage.columns).transpose());
  };
}

Figures field_figures(const Field& field, const Domain& domain, const std::vector<kernels::Ball>& balls) {
  std::vector<Segment> segments;
  Figures figures = sample_figures(field, domain, balls, segments);
  figures.emplace_back("largest_jump", largest_jump(field, std::move(segments)));
  return figures;
}

double whole_wtv(const Field& field, const Domain& domain, int samples, int threads) {
  constexpr double kRim = 5e-5;  // nearer still, single precision cannot resolve a difference
  std::vector<Segment> unused;
  const Figures figures = sample_figures(field, domain, sample_interior(domain, samples, kRim, 1, threads), unused);
  return std::ranges::find(figures, "wtv", &Figures::value_type::first)->second;
}

PosedMesh::PosedMesh(const CageData& cage, const Points& vertices, const Faces& triangles, const Points& pose)
    : dimension_(cage.box.dimension), pose_(3, cage.columns.size()) {
  for (Eigen::Index vertex = 0; vertex < pose_.cols(); ++vertex)
    pose_.col(vertex) = cage.box.to_unit(pose, cage.columns[vertex]);
  std::vector<int> kept;
  for (const Vec3& point : cage.box.to_unit(vertices, "the mesh's vertices")) {
    const bool inside = cage.domain.contains(point) && cage.domain.closest(point).distance > kernels::kOnBoundary;
    kept.push_back(inside ? static_cast<int>(rest_.size()) : -1);
    if (inside) rest_.push_back(point);
  }
  for (const auto& row : triangles.rowwise()) {
    const Facet triangle{kept[row[0]], kept[row[1]], kept[row[2]]};
    if (std::ranges::min(triangle) >= 0) triangles_.push_back(triangle);
  }
  if (triangles_.empty()) fail("the mesh has no face inside the cage");
}

Figures PosedMesh::figures(const Field& field) const {
  const Eigen::Matrix3Xd rest = as_columns(rest_);
  Eigen::Matrix3Xd posed(3, rest.cols());
  double support = 0;
  constexpr Eigen::Index kBlock = 16384;
  for (Eigen::Index first = 0; first < rest.cols(); first += kBlock) {
    const Eigen::Index count = std::min(kBlock, rest.cols() - first);
    const Eigen::MatrixXd weights = field(std::span(rest_).subspan(first, count)).cast<double>();
    posed.middleCols(first, count) = pose_ * weights;
    support += static_cast<double>((weights.array().abs() > kLeastSupport).count());
  }

  const std::vector<Facet> edges = sorted_edges(triangles_);
  std::vector<double> creases;
  std::vector<Eigen::Matrix3d> covariances(rest_.size(), Eigen::Matrix3d::Zero());
  double rest_lengths = 0, residual = 0;
  for (size_t at = 0; at < edges.size(); ++at) {
    const auto [low, high, triangle] = edges[at];
    if (at > 0 && edges[at - 1][0] == low && edges[at - 1][1] == high) {
      const Facet &first = triangles_[triangle], &second = triangles_[edges[at - 1][2]];
      const double before = dihedral_degrees(rest, first, second);
      if (before < 15) creases.push_back(std::abs(dihedral_degrees(posed, first, second) - before));
      continue;
    }
    const Vec3 before = rest.col(high) - rest.col(low), after = posed.col(high) - posed.col(low);
    for (const int vertex : {low, high}) covariances[vertex] += after * before.transpose();
    rest_lengths += 2 * before.squaredNorm();
    residual += 2 * (before.squaredNorm() + after.squaredNorm());
  }
  for (const Eigen::Matrix3d& covariance : covariances) {
    const Vec3 stretches = covariance.jacobiSvd().singularValues();
    residual -= 2 * (stretches[0] + stretches[1] + std::copysign(stretches[2], covariance.determinant()));
  }
  Figures figures{{"mesh_support", support / static_cast<double>(rest_.size())},
                  {"arap", residual / std::max(rest_lengths, 1e-300)}};
  if (dimension_ == 3 && !creases.empty()) {
    std::ranges::sort(creases);
    figures.emplace_back("crease_mean",
                         std::accumulate(creases.begin(), creases.end(), 0.0) / static_cast<double>(creases.size()));
    figures.emplace_back("crease_p99", creases[creases.size() * 99 / 100]);
  }
  return figures;
}

}  // namespace vbc::compare
