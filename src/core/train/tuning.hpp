#pragma once

#include "vbc/objective.hpp"
#include "weights/field/pose_loss.hpp"

namespace vbc {

/// As fine_tune, but the model keeps its trim.
Model tune_as_it_is(const Model& model, Objective& objective, const TuneOptions& options);

/// The same, with a loss that the model's field takes, and `smoothness` times its energy at that many
/// samples.
Model tune_for_poses(const Model& model, PoseLoss loss, const std::string& name, double smoothness, int samples,
                     const TuneOptions& options);

}  // namespace vbc
