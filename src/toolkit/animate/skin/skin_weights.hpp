// Weights of four bones a vertex, with which given bones reproduce given frames.
#pragma once

#include "base/geometry/geometry.hpp"
#include "host/rows.hpp"
#include "vbc/types.hpp"

namespace vbc::animate {

constexpr int kInfluences = 4;

struct SkinWeights {
  std::array<uint16_t, kInfluences> bones{};
  std::array<float, kInfluences> weights{1, 0, 0, 0};
};

/// A mesh in which the vertices at one place are one point, so that a skin cannot tear its seams.
struct WeldedMesh {
  WeldedMesh(const std::vector<Vec3>& vertices, const std::vector<Facet>& triangles);

  std::vector<int> point_of, first_vertex;
  kernels::Rows<int> neighbours;
};

/// Points at rest and in some frames, near the origin. A frame has three rows.
struct Examples {
  Eigen::Matrix3Xf rest;
  Eigen::MatrixXf posed;
};

/// A bone's 3 × 4 matrix in each frame, one under the other.
using Track = Eigen::Matrix<float, Eigen::Dynamic, 4>;

/// Sets each point's weights, and returns its squared error. With `neighbours`, the weights are also drawn towards
/// those that these had, which keeps the skin from creasing where its bones change.
Eigen::VectorXf fit_weights(const Examples& frames, std::span<const Track> bones, const kernels::Rows<int>* neighbours,
                            std::vector<SkinWeights>& skin, int threads);

}  // namespace vbc::animate
