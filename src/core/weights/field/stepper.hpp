// A field's part in a training step.
#pragma once

#include <functional>

#include "training.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

/// A step is begin(), any energies, and end(). Its gradient is then pending in the kernels::Training.
class Stepper : public Interface {
 public:
  /// `steps_taken` are this stepper's own, and `rate_factor` is the schedule's.
  virtual void begin(int /*steps_taken*/, double /*rate_factor*/) {}
  virtual void add_energy(const kernels::EnergySpec& spec, uint32_t step) = 0;
  virtual void end() {}

  /// Copies the cages that it has moved back into its PoseLoss, so that another stepper can go on from there.
  virtual void keep_poses() {}
};

struct StepperOptions {
  uint64_t seed;
  int64_t samples;  // about how many the whole run draws, so that a short run can start sooner
  Compute chosen;
  std::function<const std::vector<kernels::Ball>&()> interior;  // uniform samples of the cage, drawn on first use
  PoseLoss* poses = nullptr;  // every step adds it; only a field that takes batches can
  int first_step = 0;
};

}  // namespace vbc
