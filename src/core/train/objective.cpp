// The parts of the objectives' interface that need no session.
#include "vbc/objective.hpp"

#include <optional>

#include "vbc/text.hpp"

namespace vbc {

void Query::backward(const Points& gradient, const Points& cage) {
  Weights for_weights = weights();
  if (gradient.rows() != for_weights.rows() || cage.rows() != for_weights.cols() || gradient.cols() != cage.cols()) {
    fail("the gradient must be ", for_weights.rows(), " x m and the cage ", for_weights.cols(), " x m");
  }
  for (Eigen::Index row = 0; row < for_weights.rows(); ++row) {
    // Weights sum to one, so a constant along a row changes nothing. Removing it saves single precision's digits.
    std::optional<double> first;
    for (Weights::InnerIterator entry(for_weights, row); entry; ++entry) {
      const double value = gradient.row(row).dot(cage.row(entry.col()));
      if (!first) first = value;
      entry.valueRef() = static_cast<float>(value - *first);
    }
  }
  backward(for_weights);
}

Query& Step::estimates(const Points& /*points*/, int /*count*/) { fail("this Step does not implement estimates()"); }

}  // namespace vbc
