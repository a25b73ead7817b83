#pragma once

#include <vector>

#include "common/random.hpp"

namespace vbc {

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

}  // namespace vbc
