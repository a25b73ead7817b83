#include "compare/posed_mesh.hpp"

#include <Eigen/SVD>
#include <numbers>
#include <numeric>

#include "common/lattice.hpp"
#include "vbc/text.hpp"

namespace vbc::compare {
namespace {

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

}  // namespace

InnerMesh::InnerMesh(const CageData& cage, const Points& vertices, const Faces& triangles)
    : dimension_(cage.box.dimension) {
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

Eigen::Matrix3Xd InnerMesh::deform(const WeightsAt& field, const std::vector<Vec3>& pose, Figures& figures) const {
  const Eigen::Matrix3Xd rest = as_columns(rest_);
  Eigen::Matrix3Xd posed(3, rest.cols());
  double support = 0;
  constexpr Eigen::Index kBlock = 16384;
  for (Eigen::Index first = 0; first < rest.cols(); first += kBlock) {
    const Eigen::Index count = std::min(kBlock, rest.cols() - first);
    const Eigen::MatrixXd weights = field(std::span(rest_).subspan(first, count)).cast<double>();
    posed.middleCols(first, count) = as_columns(pose) * weights;
    support += static_cast<double>((weights.array().abs() > kLeastSupport).count());
  }
  figures.emplace_back("mesh_support", support / static_cast<double>(rest_.size()));
  return posed;
}

void InnerMesh::measure(const Eigen::Matrix3Xd& posed, const Eigen::Matrix3Xd& asked, Figures& figures) const {
  const Eigen::Matrix3Xd rest = as_columns(rest_);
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
  figures.emplace_back("arap", residual / std::max(rest_lengths, 1e-300));
  if (dimension_ == 3 && !creases.empty()) {
    std::ranges::sort(creases);
    figures.emplace_back("crease_mean",
                         std::accumulate(creases.begin(), creases.end(), 0.0) / static_cast<double>(creases.size()));
    figures.emplace_back("crease_p99", creases[creases.size() * 99 / 100]);
  }
  figures.emplace_back("straying", (posed - asked).colwise().norm().mean());
}

}  // namespace vbc::compare
