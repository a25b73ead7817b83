#pragma once

#include "pose/stacked_poses.hpp"
#include "vbc/objective.hpp"

namespace vbc {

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

}  // namespace vbc
