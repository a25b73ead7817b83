#pragma once

#include "base/geometry/weighted_choice.hpp"
#include "train/energies/paired_positions.hpp"
#include "train/energies/vector_adam.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

struct FitRates {
  int batch_size;
  double cage;        // its learning rate
  double smoothness;  // its factor
  double laplacian;   // λ
  double area_share;  // of the samples; the others are vertices, whose error is the one that users see
  double rounding;    // distances below this count quadratically
  int estimates = 2;  // see PairedPositions
};

/// The inverse deformation energy, the paper's equation 20. It is the mean distance of the deformed mesh φ from the
/// targets, plus λ·(‖Δφ‖ − ‖Δ target‖)², where Δ is the mean of a vertex's edges over their mean rest length. It trains
/// its cages along with the network.
class FitObjective final : public Objective {
 public:
  /// `targets` and `cages` are stacked.
  FitObjective(const Cage& cage, const Points& vertices, const Faces& triangles, Points targets, Points cages,
               const FitRates& rates, uint64_t seed);

  double evaluate(Step& step) override;
  [[nodiscard]] std::string name() const override { return "fit"; }

  /// The same loss, for a field that takes batches. This objective must outlive it.
  [[nodiscard]] PoseLoss batches() const;

  [[nodiscard]] const Points& cages() const { return cages_; }
  /// Of the last step's loss.
  [[nodiscard]] const Points& cage_gradient() const { return cage_gradient_; }

 private:
  struct Batch;

  [[nodiscard]] Batch draw(int step) const;
  double loss_at(const Batch& batch, const Points& posed, Points& gradient) const;

  Cage cage_;
  Points vertices_, targets_, cages_, cage_gradient_;
  Faces triangles_;
  std::vector<Vec3> rest_;
  std::vector<std::pair<int, int>> spokes_;  // each edge in both directions, sorted
  WeightedChoice by_area_;
  FitRates rates_;
  uint64_t seed_;
  VectorAdam adam_;
};

}  // namespace vbc
