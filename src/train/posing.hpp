// What the deformation-aware objectives share. Positions are in the unit box; several poses stand side by side in one
// matrix, three columns each.
#pragma once

#include "cage/cage_data.hpp"
#include "common/random.hpp"
#include "vbc/objective.hpp"

namespace vbc {

/// Checks each set of points, and puts them side by side. They must have the same number of rows.
Points stack_poses(const UnitBox& box, const std::vector<Points>& poses, const char* what);

inline auto position(const Points& stacked, Eigen::Index row, Eigen::Index pose) {
  return Vec3::Map(&stacked(row, 3 * pose));
}
inline auto position(Points& stacked, Eigen::Index row, Eigen::Index pose) {
  return Vec3::Map(&stacked(row, 3 * pose));
}

/// weights · cage
Points apply_weights(const Weights& weights, const Points& cage);

/// Each edge of the triangles once, lower vertex first.
std::vector<std::pair<int, int>> unique_edges(const Faces& triangles);

/// The rotation that best maps vectors a to vectors b, from Σ b·aᵀ. In 2D it turns about z.
Eigen::Matrix3d best_rotation(const Eigen::Matrix3d& covariance, int dimension);

/// A factor that brings the model's smoothness energy to the size of the weighted TV, whichever it is.
double smoothness_unit(const Model& model);

/// A rate that falls by a fifth every `interval` steps up to step `last`, as in the paper.
std::function<double(int)> stepwise_decay(int interval, int last);

/// Draws indices with given odds.
class WeightedChoice {
 public:
  explicit WeightedChoice(std::vector<double> odds);
  [[nodiscard]] double total() const { return sums_.empty() ? 0 : sums_.back(); }
  /// The index-th of `count` draws, which are spread evenly.
  [[nodiscard]] size_t draw(kernels::Random& random, int index, int count) const;

 private:
  std::vector<double> sums_;
};

/// How many estimates PairedPositions needs of a model's weights.
int estimate_count(const Model& model);

/// Where points go: exactly if `count` is 1, and else by two independent estimates. A squared loss on one estimate
/// would also minimise its noise, that is the raw field's roughness, and so give up much of the gain. Passing back to
/// each the gradient at the other does not.
class PairedPositions {
 public:
  PairedPositions(Step& step, const Points& points, const Points& cage, int count);

  [[nodiscard]] int count() const { return static_cast<int>(positions_.size()); }
  [[nodiscard]] Points mean() const { return (positions_.front() + positions_.back()) / 2; }
  /// Where the loss's gradient is taken for `which`: mostly at the other estimate.
  [[nodiscard]] Points for_gradient(int which) const;
  /// Passes back the gradients that were taken there.
  void backward(const std::vector<Points>& gradients);
  /// The gradient for the cage, after backward().
  [[nodiscard]] Points cage_gradient() const;

 private:
  const Points& cage_;
  Query& query_;
  std::vector<Points> positions_;
  Points gradient_;  // for the query's rows
};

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
