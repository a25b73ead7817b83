// Adam (Kingma and Ba, 2015).
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

/// The constants of one step, with the bias corrections folded in.
struct AdamStep {
  float rate, beta1, beta2, epsilon;

  /// `step` counts from 1.
  static AdamStep make(double learning_rate, double beta1, double beta2, double epsilon, int step) {
    const double root = std::sqrt(1 - std::pow(beta2, step));
    return {static_cast<float>(learning_rate * root / (1 - std::pow(beta1, step))), static_cast<float>(beta1),
            static_cast<float>(beta2), static_cast<float>(epsilon * root)};
  }

  VBC_SHARED void apply(float gradient, float& parameter, float& mean, float& variance) const {
    mean = beta1 * mean + (1 - beta1) * gradient;
    variance = beta2 * variance + (1 - beta2) * gradient * gradient;
    parameter -= rate * mean / (sqrtf(variance) + epsilon);
  }
};

}  // namespace vbc::kernels
