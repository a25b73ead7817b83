// As-rigid-as-possible energies (Sorkine and Alexa, 2007), as shares of the squared rest lengths. They estimate the
// paper's equation 17 from single edges, as its equation 19 does.
#pragma once

#include "train/energies/paired_positions.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

struct RotationTerm {
  double loss;     // ‖after − exp(log)·before‖²
  Vec3 for_after;  // its gradients
  Vec3 for_log;
};

RotationTerm rotation_term(const Vec3& log, const Vec3& before, const Vec3& after);

struct ArapRates {
  int batch_size;
  double rotations;   // their learning rate
  double smoothness;  // its factor, as a share of the energy at the start
  bool by_length;     // draw edges by their squared length, which has less variance than a vertex and then its edge
  int estimates = 2;  // see PairedPositions
};

class ArapObjective : public Objective {
 public:
  /// The exact energy of a model, with the best rotations.
  [[nodiscard]] virtual double measure(const Model& model, Compute compute) = 0;
  /// The same loss, for a field that takes batches. This objective must outlive it.
  [[nodiscard]] virtual PoseLoss batches(uint64_t seed) const = 0;
};

/// Over a mesh's edges, with a trained rotation for each vertex and pose. measure() sets those to their best fit, and
/// must be called before training.
std::unique_ptr<ArapObjective> make_surface_arap(const Cage& cage, const Points& vertices, const Faces& triangles,
                                                 const std::vector<Points>& poses, const ArapRates& rates,
                                                 uint64_t seed);

/// Over small frames at random interior points, each with its best rotation.
std::unique_ptr<ArapObjective> make_volume_arap(const Cage& cage, const std::vector<Points>& poses,
                                                const ArapRates& rates);

}  // namespace vbc
