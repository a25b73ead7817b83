#pragma once

#include <mutex>

#include "backend.hpp"
#include "cage/cage_data.hpp"
#include "vbc/model.hpp"

namespace vbc {

/// What a model file stores.
struct ModelParts {
  Cage cage;
  Settings settings;
  Energy energy;
  ModelInfo info;  // the counts that follow from the other parts are filled in by make_model
  std::vector<Simplex> simplices;
  std::vector<float> log_prior;
  kernels::OptimizerState state;  // only a checkpoint has moments
};

struct ModelData {
  ModelData(ModelParts parts, std::shared_ptr<const kernels::Geometry> geometry);

  [[nodiscard]] const Domain& domain() const { return parts.cage.data().domain; }
  /// The field on a device, put there on first use.
  [[nodiscard]] const kernels::Backend& backend(Device device) const;

  ModelParts parts;
  kernels::Layout layout;
  std::shared_ptr<const kernels::Geometry> geometry;

 private:
  mutable std::mutex mutex_;
  mutable std::array<std::unique_ptr<kernels::Backend>, 2> backends_;
};

/// Checks every size and index of the parts, which may come from a file. Throws Error.
Model make_model(ModelParts parts);

/// `model` with other parameters and history.
Model with_state(const Model& model, kernels::OptimizerState state, const ModelInfo& info);

}  // namespace vbc
