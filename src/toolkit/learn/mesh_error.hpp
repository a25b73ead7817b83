// How far played frames are from the right ones.
#pragma once

#include "vbc/binding.hpp"

namespace vbc::learning {

/// Its results are shares of the mesh's longest side.
class MeshError {
 public:
  explicit MeshError(const Points& vertices)
      : size_((vertices.colwise().maxCoeff() - vertices.colwise().minCoeff()).maxCoeff()) {}

  void add(const Points& played, const Points& right) {
    const Eigen::Index columns = std::min(played.cols(), right.cols());
    const Eigen::VectorXd squares = (played.leftCols(columns) - right.leftCols(columns)).rowwise().squaredNorm();
    sum_ += squares.mean();
    largest_ = std::max(largest_, squares.maxCoeff());
    ++frames_;
  }

  [[nodiscard]] double root_mean_square() const { return std::sqrt(sum_ / std::max(frames_, 1)) / size_; }
  [[nodiscard]] double largest() const { return std::sqrt(largest_) / size_; }

 private:
  double size_, sum_ = 0, largest_ = 0;
  int frames_ = 0;
};

}  // namespace vbc::learning
