// The head's activation, which makes each simplex's output positive.
#pragma once

#include "common/types.hpp"

namespace vbc::kernels {

/// Logits are held above this (for exp, relative to a point's highest), so that no simplex's value underflows.
constexpr float kLowestLogit = -40;
/// Guards the normalisation where a mollifier has all but removed every simplex.
constexpr float kSmallestTotal = 1e-30F;

struct Activated {
  float value;  // positive, up to a factor that a point's simplices share
  float slope;  // d log(value) / d logit
};

/// The CPU's blend does the same on whole vectors.
VBC_SHARED Activated activate_logit(bool softplus, float logit, float highest) {
  if (!softplus) return {expf(greater(logit - highest, kLowestLogit)), 1};
  logit = greater(logit, kLowestLogit);
  const float decay = expf(-fabsf(logit)), value = greater(logit, 0.0F) + log1pf(decay);
  return {value, (logit > 0 ? 1 : decay) / ((1 + decay) * value)};
}

}  // namespace vbc::kernels
