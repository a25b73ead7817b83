// Lowers a body's elastic energy under springs. The energy is the stable Neo-Hookean one (Smith, de Goes and Kim,
// 2018):
//
//     ‖J‖² − dimension − 2 (det J − 1) + volume · (det J − 1)²
//
// It is zero just for rotations, and is a polynomial, so a round needs no decompositions. The method is L-BFGS, which
// starts from one fixed factorisation in place of the Hessian (Liu, Bouaziz and Kavan, 2017).
#pragma once

#include "pose/rigid/factor.hpp"

namespace vbc::rigid {

class Descent {
 public:
  /// The springs add Pᵀ·springs·P − 2 Pᵀ·pull to the energy of a pose P. The body must outlive it. The rounds
  /// run on a GPU only if that is asked for, since they are too short to repay one.
  Descent(const Body& body, const Matrix& springs, double volume, Compute compute);

  /// Runs that many rounds, or for 0 until the pose has settled. Nothing here allocates.
  void run(const Vectors& pull, int rounds, Vectors& pose);

  /// Goes to the pose that meets the springs, and in which the clusters keep the turns that they have now. That takes a
  /// large step of the springs in one go, where rounds would first crush the flesh around them.
  void leap(const Vectors& pull, Vectors& pose);

  /// Drops the curvature that earlier rounds have seen, which is wrong after the pose has been turned or replaced.
  void forget() { remembered_ = 0; }

 private:
  static constexpr int kMemory = kernels::kRememberedSteps;

  /// Returns the energy, but for a constant, and sets half its gradient.
  double measure(const Vectors& pull, const Vectors& pose, Vectors& gradient) const;
  void choose_direction();
  [[nodiscard]] kernels::ElasticProblem problem() const;
  void run_on_gpu(const Vectors& pull, int rounds, Vectors& pose);

  const Body& body_;
  double volume_, stiffness_factor_;
  Matrix quadratic_;
  Factor factor_;
  Vectors gradient_, direction_, trial_, trial_gradient_;
  std::array<Vectors, kMemory> steps_, changes_;  // of the pose and of the gradient
  std::array<double, kMemory> curvatures_{};
  int remembered_ = 0, newest_ = 0;
  std::unique_ptr<kernels::Descender> on_gpu_;
};

}  // namespace vbc::rigid
