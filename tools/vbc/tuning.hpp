// What the commands that train a model further share.
#pragma once

#include "command.hpp"
#include "progress.hpp"
#include "train/setting_table.hpp"

namespace vbc::cli {

inline void add_tuning_flags(cxxopts::OptionAdder& add) {
  add("o,output", "The new model file to write", value(), "MODEL2");
  add("preset", "fast or paper", value("fast"), "NAME");
  add("steps", "Training steps, in place of the preset's", value(), "N");
  add("seed", "Seed of the random numbers", value("0"), "N");
}

/// ArapOptions or FitOptions from those flags. Ctrl-C ends the run before anything is written.
template <class Options>
Options tuning_options(const Call& call, ProgressDisplay& display) {
  Options options;
  options.preset = static_cast<Preset>(call.choice("preset", std::span(kPresetNames).first(2)));
  if (call.has("steps")) options.steps = call.integer("steps", 0, kMaxSteps);
  options.seed = call.integer("seed", 0, INT64_MAX);
  options.compute = call.compute();
  options.progress = [&display](const Progress& progress) {
    display.show(progress);
    return true;
  };
  return options;
}

}  // namespace vbc::cli
