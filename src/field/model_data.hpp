#pragma once

#include <map>
#include <mutex>
#include <optional>

#include "backend.hpp"
#include "cage/cage_data.hpp"
#include "field/columns.hpp"
#include "field/interpolator.hpp"
#include "vbc/train.hpp"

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

/// What follows from a model's parts, and training does not change.
struct ModelStructure {
  explicit ModelStructure(const ModelParts& parts);

  Cage cage;  // these two keep alive what the others refer to
  std::shared_ptr<const NodeSet> nodes;
  std::shared_ptr<const kernels::Geometry> geometry;
  Columns columns;
  std::optional<Interpolator> interpolator;  // with nodes
  Exterior exterior;                         // for the raw formula, and for a model without nodes

  mutable std::mutex mutex;
  mutable std::weak_ptr<const kernels::NodeGraph> graph;  // it is large, so it lives only while it is in use
};

struct ModelData {
  ModelData(ModelParts parts, std::shared_ptr<const ModelStructure> structure);

  [[nodiscard]] const Domain& domain() const { return parts.cage.data().domain; }
  [[nodiscard]] const std::shared_ptr<const kernels::Geometry>& geometry() const { return structure->geometry; }
  [[nodiscard]] const Columns& columns() const { return structure->columns; }
  /// The field on a device, put there on first use. `chosen` is from choose_device, here and below.
  [[nodiscard]] const kernels::Backend& backend(Compute chosen) const;

  // The next four are for a model that has nodes.
  [[nodiscard]] const Interpolator& interpolator() const { return *structure->interpolator; }
  [[nodiscard]] std::shared_ptr<const kernels::NodeGraph> graph(int threads) const;
  /// From what the kernels give for the graph.
  [[nodiscard]] NodeWeights read_nodes(const kernels::NodeGraph& graph, std::span<const kernels::Block> values,
                                       int threads) const;
  /// Computed on first use.
  [[nodiscard]] const NodeWeights& node_weights(Compute chosen) const;

  ModelParts parts;
  kernels::Layout layout;
  std::shared_ptr<const ModelStructure> structure;

 private:
  mutable std::mutex backend_mutex_, weights_mutex_;
  mutable std::map<int, std::unique_ptr<kernels::Backend>> backends_;  // by GPU, or -1 for the CPU
  mutable std::map<int, std::optional<NodeWeights>> node_weights_;     // likewise
};

/// Checks every size and index of the parts, which may come from a file. Throws Error.
Model make_model(ModelParts parts);

/// Places the nodes, chooses the simplices and sets up the network.
Model untrained_model(const Cage& cage, const TrainOptions& options);

/// `model` with other parameters and history.
Model with_state(const Model& model, kernels::OptimizerState state, const ModelInfo& info);

/// `model`, which has nodes, with the same network at others.
Model with_nodes(const Model& model, const Settings::Nodes& settings, int threads);

}  // namespace vbc
