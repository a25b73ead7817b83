#pragma once

#include "base/bytes/rig_bytes.hpp"
#include "vbc/train.hpp"
#include "weights/field/field.hpp"
#include "weights/field/placement/node_set.hpp"
#include "weights/field/reweighed/reweighing.hpp"

namespace vbc {

/// The version of a new model's first field. Version 1 has no nodes, and uses at most kMaxHits of the simplices around
/// a point.
constexpr int kFieldVersion = 2;
/// A model with a reweighing, a spread or a rig has this format version, and any other that of its field.
constexpr int kFormatVersion = 3;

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
  int field_version = kFieldVersion;
  std::shared_ptr<const Reweighing> reweighing = {};
  RigBytes rig = {};
};

struct ModelData {
  /// With `like`, the parts must differ from its own only in their state, reweighing and history.
  ModelData(ModelParts model_parts, const ModelData* like);

  [[nodiscard]] const Domain& domain() const { return formula.domain(); }

  ModelParts parts;
  RawFormula formula;
  std::shared_ptr<const Field> first_field;  // before any reweighing
  std::shared_ptr<const Field> field;
};

/// Checks every size and index of the parts, which may come from a file. Throws Error.
Model make_model(ModelParts parts);

/// Places the nodes, chooses the simplices and sets up the network.
Model untrained_model(const Cage& cage, const TrainOptions& options);

/// `model` with other parameters and history.
Model with_state(const Model& model, kernels::OptimizerState state, const ModelInfo& info);

/// `model` with that rig, which its bindings then get.
Model with_rig(const Model& model, RigBytes rig);

/// `model` with another reweighing and history.
Model with_reweighing(const Model& model, Reweighing reweighing, const ModelInfo& info);

}  // namespace vbc
