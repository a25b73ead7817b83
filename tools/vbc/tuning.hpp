// What the commands that train a model further share.
#pragma once

#include "command.hpp"

namespace vbc::cli {

inline void add_tuning_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The new model file to write", value(), "MODEL2");
  add("preset", "fast or paper", value("fast"), "NAME");
  add("steps", "Training steps, in place of the preset's", value(), "N");
  add("seed", "Seed of the random numbers", value("0"), "N");
}

/// The model, and the checkpoint beside it. `continued` is an input that the checkpoint may replace.
inline void declare_model(const Call& call, Files& files, const Path& continued) {
  files.outputs["output"] = {{call.named()}, Content::model};
  if (std::error_code unknown; std::filesystem::is_other(call.named(), unknown))
    return;  // a pipe has no such neighbour
  // Another run's checkpoint may be further along than this run gets.
  const auto is_anothers = [&](const Path& path) {
    std::error_code unknown;
    return std::filesystem::is_regular_file(path, unknown) && stored_kind(path) == StoredKind::model &&
           !std::filesystem::equivalent(path, continued, unknown);
  };
  Path checkpoint = call.named() += ".checkpoint";
  for (int number = 2; is_anothers(checkpoint); ++number) checkpoint = call.named() += text(".", number, ".checkpoint");
  files.outputs["checkpoint"] = {{checkpoint}, Content::model, {}, continued};
}

/// ArapOptions or FitOptions from those flags.
template <class Options>
Options tuning_options(const Call& call) {
  Options options;
  options.preset = static_cast<Preset>(call.choice("preset", std::span(kPresetNames).first(2)));
  if (call.has("steps")) options.steps = call.integer("steps", 0, kMaxSteps);
  options.seed = call.integer("seed", 0, INT64_MAX);
  options.compute = call.compute();
  options.progress = call.monitor().keep_training();
  return options;
}

/// Returns work()'s ArapResult or FitResult. If it is interrupted or its GPU fails, this saves the model so far as the
/// checkpoint, and throws an Error that says so.
template <class Work>
auto keeping_work(const Call& call, const Work& work) {
  const auto save_and_fail = [&](const Model& model, const std::string& cause) {
    const Path path = call.output("checkpoint");
    if (path.empty()) fail(cause);
    save_model(path, model);
    fail(cause, "; the work so far is in ", path, "; to continue, give that as the model");
  };
  try {
    auto result = work();
    if (call.monitor().stopped_training()) save_and_fail(result.model, "stopped");
    return result;
  } catch (const TrainingFailed& failure) {
    save_and_fail(failure.checkpoint, failure.what());
    throw;
  }
}

}  // namespace vbc::cli
