#include "base/geometry/weighted_choice.hpp"

#include <algorithm>
#include <numeric>

namespace vbc {

WeightedChoice::WeightedChoice(std::vector<double> odds) : sums_(std::move(odds)) {
  std::partial_sum(sums_.begin(), sums_.end(), sums_.begin());
}

size_t WeightedChoice::draw(kernels::Random& random, int index, int count) const {
  const double target = (index + static_cast<double>(random.uniform())) / count * total();
  return std::min<size_t>(std::ranges::upper_bound(sums_, target) - sums_.begin(), sums_.size() - 1);
}

}  // namespace vbc
