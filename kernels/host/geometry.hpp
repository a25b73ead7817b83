#pragma once

#include <vector>

#include "common/simplex.hpp"

namespace vbc::kernels {

/// The field's fixed geometry in host memory.
struct Geometry {
  int32_t dimension = 0;
  std::vector<Float3> vertices;
  std::vector<Corners> corners;
  std::vector<AffineMap> maps;
  std::vector<SimplexExtent> extents;
  std::vector<float> log_prior;
  std::vector<BvhBranch> branches;  // the first is the root; a field that is kept at nodes needs no BVH
  std::vector<BvhLeaf> leaves;

  [[nodiscard]] GeometryView view() const {
    return {dimension,        static_cast<int32_t>(vertices.size()),
            vertices.data(),  corners.data(),
            maps.data(),      extents.data(),
            log_prior.data(), branches.data(),
            leaves.data()};
  }
};

}  // namespace vbc::kernels
