#pragma once

#include "base/geometry/geometry.hpp"

namespace vbc {

/// Adam for an objective's own parameters, of which a step may touch only some.
class VectorAdam {
 public:
  explicit VectorAdam(size_t count) : moments_(count) {}
  void update(size_t index, Eigen::Map<Vec3> parameter, const Vec3& gradient, double rate);

 private:
  struct Moments {
    Eigen::Vector3f mean = Eigen::Vector3f::Zero();
    float variance = 0;  // one for the whole vector, so that no axis is special
    int steps = 0;
  };
  std::vector<Moments> moments_;
};

}  // namespace vbc
