// As-rigid-as-possible energies (Sorkine and Alexa, 2007), as shares of the squared rest lengths.
#pragma once

#include "pose/stacked_poses.hpp"
#include "vbc/model.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

/// The paper's batch, in edges.
constexpr int kArapBatchSize = 2000;

class ArapEnergy : public Interface {
 public:
  /// The exact energy of a model, with the best rotations.
  [[nodiscard]] virtual double measure(const Model& model, Compute compute) = 0;
  /// The same loss, with bending that counts as much as stretching does over the length `stiffness`.
  [[nodiscard]] virtual PoseCells cells(double stiffness, uint64_t seed, int threads) const = 0;
  /// The paper's estimate of it, its equation 19, from the rotations of the last measure(). This must outlive it.
  [[nodiscard]] virtual PoseLoss batches(uint64_t seed) const = 0;
};

/// Over a mesh's edges. The poses are stacked.
std::unique_ptr<ArapEnergy> make_surface_arap(const Cage& cage, const Points& vertices, const Faces& triangles,
                                              const Points& poses);

/// Over small frames at interior points.
std::unique_ptr<ArapEnergy> make_volume_arap(const Cage& cage, const Points& poses);

}  // namespace vbc
