// Training a model further.
#pragma once

#include "train/learner.hpp"

namespace vbc {

/// Trains the model's reweighing. If it has none, it gets one whose finest grid has that many cells across.
Model reweigh(const Model& model, const Lesson& lesson, int cells, const std::string& name, const TuneOptions& options);

/// Whether that asks for the paper's ARAP or fitting, and the model is one that they can train. A Watcher is told if
/// not.
bool follows_the_paper(const Model& model, Preset preset);
/// Trains the model's first network, as the paper does.
Model tune_as_published(const Model& model, PoseLoss loss, const std::string& name, const TuneOptions& options);

}  // namespace vbc
