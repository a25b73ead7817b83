// A mesh's points while a skin is made for them.
#pragma once

#include "animate/skin/skin_file.hpp"

namespace vbc::animate {

/// A mesh's distinct points, scaled to a longest side of one around the origin.
struct SkinPoints {
  SkinPoints(const io::MeshData& mesh, const Points& at_rest) : welded(mesh.vertices, mesh.triangles()) {
    const Vec3 lower = at_rest.colwise().minCoeff(), upper = at_rest.colwise().maxCoeff();
    to_unit =
        Eigen::Scaling(1 / std::max((upper - lower).maxCoeff(), 1e-30)) * Eigen::Translation3d(-(lower + upper) / 2);
    rest = of(at_rest);
  }

  [[nodiscard]] Eigen::Matrix3Xf of(const Points& vertices) const {
    Eigen::Matrix3Xf points(3, welded.first_vertex.size());
    for (Eigen::Index point = 0; const int vertex : welded.first_vertex)
      points.col(point++) = (to_unit * Vec3(vertices.row(vertex))).cast<float>();
    return points;
  }

  [[nodiscard]] std::vector<SkinWeights> for_vertices(const std::vector<SkinWeights>& skin) const {
    std::vector<SkinWeights> weights(welded.point_of.size());
    std::ranges::transform(welded.point_of, weights.begin(), [&](int point) { return skin[point]; });
    return weights;
  }

  /// Adds a frame's errors to the result, whose `error` is the mean of their squares until all are in.
  void measure(const std::vector<SkinWeights>& skin, const std::vector<Track>& bones, Eigen::Index frame,
               const Eigen::Matrix3Xf& posed, SkinnedMesh& result) const {
    for (Eigen::Index point = 0; point < rest.cols(); ++point) {
      Eigen::Vector3f miss = -posed.col(point);
      for (int k = 0; k < kInfluences; ++k)
        miss += skin[point].weights[k] *
                (bones[skin[point].bones[k]].middleRows<3>(3 * frame) * rest.col(point).homogeneous());
      result.error += 3.0 * miss.squaredNorm() / static_cast<double>(rest.cols() * bones[0].rows());
      result.largest_error = std::max<double>(result.largest_error, miss.norm());
    }
  }

  WeldedMesh welded;
  Eigen::Affine3d to_unit;
  Eigen::Matrix3Xf rest;
};

inline SkinnedMesh with_errors(SkinnedMesh written, const SkinnedMesh& measured) {
  written.error = std::sqrt(measured.error);
  written.largest_error = measured.largest_error;
  return written;
}

}  // namespace vbc::animate
