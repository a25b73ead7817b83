// Coordinates that suit particular deformations. Both functions start from a trained model and return a new one.
#pragma once

#include <vector>

#include "vbc/sequence.hpp"
#include "vbc/train.hpp"

namespace vbc {

struct ArapOptions {
  Preset preset = Preset::fast;
  std::optional<int> steps = {};
  /// A factor on how much bending counts beside stretching. The paper's loss has no such term.
  double smoothness = 1;
  uint64_t seed = 0;
  Compute compute = {};
  ProgressCallback progress = {};
};

struct ArapResult {
  Model model;
  /// The ARAP energy over the sum of squared rest lengths, averaged over the poses.
  double energy_before, energy_after;

  /// False if training gained nothing. The model is then the one that was given.
  [[nodiscard]] bool improved() const { return energy_after < energy_before; }
};

/// Makes a mesh (n × 2|3 vertices, m × 3 triangles) deform as rigidly as possible under each posed cage (K × 2|3).
VBC_API ArapResult arap(const Model& model, const Points& vertices, const Faces& triangles,
                        const std::vector<Points>& poses, const ArapOptions& options = {});

/// The same for the cage's whole interior.
VBC_API ArapResult arap_volume(const Model& model, const std::vector<Points>& poses, const ArapOptions& options = {});

struct FitOptions {
  bool cage_only = false;  ///< Leave the network alone.
  /// If given, row r of each target is the position of this vertex of the mesh, and the mesh needs no triangles.
  std::vector<int> landmarks = {};
  Preset preset = Preset::fast;
  std::optional<int> steps = {};
  double laplacian_weight = 1e-4;  ///< λ
  uint64_t seed = 0;
  Compute compute = {};
  ProgressCallback progress = {};
  bool keeps_errors = true;  ///< FitResult::errors takes two thirds of the memory of a cache of floats.
};

struct FitResult {
  Model model;
  std::vector<Points> poses;  ///< A posed cage for each target, shaped like the rest cage's vertices.
  Points errors;              ///< Each target row's distance from the deformed mesh's vertex; a column a target.
  /// The mean of such distances with the best rotation, scale and translation; with the best cage; and at the end.
  double rigid_error, cage_only_error, final_error;
  /// The root mean square of those distances at the end, and the largest.
  double rms_error = 0, worst_error = 0;

  /// False if training the coordinates gained nothing over the cage alone. The model is then the one that was given.
  [[nodiscard]] bool improved() const { return final_error < cage_only_error; }
};

/// Finds posed cages, and coordinates for all of them, that deform a mesh into targets with the same vertex order.
VBC_API FitResult fit(const Model& model, const Points& vertices, const Faces& triangles,
                      const std::vector<Points>& targets, const FitOptions& options = {});

/// The same for a long sequence, whose frames are asked for twice, a few at a time.
VBC_API FitResult fit(const Model& model, const Points& vertices, const Faces& triangles, const Sequence& targets,
                      const FitOptions& options = {});

}  // namespace vbc
