// A field's part in a training step.
#pragma once

#include <functional>

#include "training.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

/// The weights of some points during a step, with the way back for their gradient. Both are by the domain's vertices.
class TrainedWeights : public Interface {
 public:
  virtual void backward(const kernels::SparseRows& gradient) = 0;

  kernels::SparseRows rows;
};

/// How a field may estimate weights that would be costly to compute; see Step::query and Step::estimates.
struct Estimation {
  int pairs;      // of random points; 0 asks for the exact weights
  int estimates;  // consecutive rows for each point
  kernels::Random& random;
};

/// A step is begin(), any energies and queries, and end(). Its gradient is then pending in the kernels::Training.
class Stepper : public Interface {
 public:
  /// `steps_taken` are this stepper's own, and `rate_factor` is the schedule's.
  virtual void begin(int /*steps_taken*/, double /*rate_factor*/) {}
  virtual void add_energy(const kernels::EnergySpec& spec, uint32_t step) = 0;
  [[nodiscard]] virtual std::unique_ptr<TrainedWeights> query(std::span<const Vec3> points,
                                                              const Estimation& estimation) = 0;
  virtual void end() {}

  /// Copies the cages that it has moved back into its PoseLoss, so that another stepper can go on from there.
  virtual void keep_poses() {}
};

struct StepperOptions {
  uint64_t seed;
  int64_t samples;  // about how many the whole run draws, so that a short run can start sooner
  Compute chosen;
  std::function<const std::vector<kernels::Ball>&()> interior;  // uniform samples of the cage, drawn on first use
  PoseLoss* poses = nullptr;                                    // from Field::pose_problem; every step adds it
  int first_step = 0;
};

}  // namespace vbc
