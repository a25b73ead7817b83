// The nodes of a model: fixed points inside the cage at which the field is kept.
#pragma once

#include "host/rows.hpp"
#include "vbc/settings.hpp"
#include "weights/boundary/patches.hpp"
#include "weights/field/placement/cells.hpp"

namespace vbc {

struct Node {
  kernels::Float3 position;
  float radius;  // of its influence
  float volume;  // that it stands for
};

/// A model file stores all of this, so that its weights do not depend on how a release places nodes.
struct NodeSet {
  std::vector<float> spacings;  // near each cage vertex
  std::vector<Patch> patches;
  /// With m mirrors they come in 2^m runs. Mirror i maps run r onto run r ^ 2^i, in order.
  std::vector<Node> nodes;
  kernels::SparseRows foreign;  // see foreign_patches
  std::vector<Mirror> mirrors;
  std::vector<Cell> cells = {};  // that the spacings give, if they are at hand; a file does not store them
};

inline bool uses_nodes(const Settings& settings) {
  return settings.nodes.spacing > 0 && settings.evaluation.smoothing > 0;
}

NodeSet place_nodes(const CageData& cage, const kernels::Surveyor& surveyor, const Settings::Nodes& settings);

/// How many sweeps make the weights as smooth as harmonic ones. A cage that is many edges thick needs more.
double suitable_sweeps(const Domain& domain, const NodeSet& set);

/// Checks every size and index, which may come from a file. Throws Error.
void check_nodes(const Domain& domain, const NodeSet& set);

}  // namespace vbc
