#pragma once

#include "vbc/train.hpp"
#include "weights/field/field.hpp"
#include "weights/field/placement/node_set.hpp"

namespace vbc {

/// The format version of new models. Version 1 has no nodes, and uses at most kMaxHits of the simplices around a point.
constexpr int kFormatVersion = 2;

/// What a model file stores.
struct ModelParts {
  Cage cage;
  Settings settings;
  Energy energy;
  ModelInfo info;  // the counts that follow from the other parts are filled in by make_model
  std::vector<Simplex> simplices;
  std::vector<float> log_prior;
  kernels::OptimizerState state;  // only a checkpoint has moments
  std::shared_ptr<const NodeSet> nodes = {};
};

struct ModelData {
  /// With `like`, the parts must differ from its own only in their state and history.
  ModelData(ModelParts model_parts, const ModelData* like);

  [[nodiscard]] const Domain& domain() const { return formula.domain(); }

  ModelParts parts;
  RawFormula formula;
  std::unique_ptr<const Field> field;
};

/// Checks every size and index of the parts, which may come from a file. Throws Error.
Model make_model(ModelParts parts);

/// Places the nodes, chooses the simplices and sets up the network.
Model untrained_model(const Cage& cage, const TrainOptions& options);

/// `model` with other parameters and history.
Model with_state(const Model& model, kernels::OptimizerState state, const ModelInfo& info);

/// `model`'s network in a field that can follow more detail. Sweeps and symmetry keep weights smooth under any pose,
/// but they would blur a given target.
Model with_more_freedom(const Model& model, int threads);

/// As many sweeps as `fast` has in 3D would leave ARAP half its gain. Its own bending term keeps the surface smooth.
Model with_fewer_sweeps(const Model& model);

/// Gradients do not see the trim. Smoothness bears that, but a loss on the weights' values needs them exact.
Model without_trim(const Model& model);

}  // namespace vbc
