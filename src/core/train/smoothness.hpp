#pragma once

#include "vbc/objective.hpp"

namespace vbc {

/// The model's own energy alone. The arguments are those of Step::add_smoothness.
class SmoothnessObjective final : public Objective {
 public:
  explicit SmoothnessObjective(double scale = 1, int samples = 0) : scale_(scale), samples_(samples) {}

  double evaluate(Step& step) override {
    if (scale_ > 0) step.add_smoothness(scale_, samples_);
    return 0;
  }

 private:
  double scale_;
  int samples_;
};

}  // namespace vbc
