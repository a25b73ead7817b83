#include "vbc/settings.hpp"

namespace vbc {
namespace {

Settings paper_settings(int dimension) {
  const bool flat = dimension == 2;
  Settings settings;
  settings.simplices.selection = Settings::Selection::shortest;
  settings.simplices.per_vertex = flat ? 28 : 80;
  settings.simplices.max_candidates = 4'000'000;
  // The paper gives no table size or resolutions. Cells much finer than the difference step learn only noise.
  settings.encoding = {.levels = 16, .features = 4, .log2_table_size = 15, .coarsest = 2, .finest = 40};
  settings.network = {.width = 256,
                      .hidden_layers = 5,
                      .activation = Settings::Activation::softplus,
                      .simplex_outputs = true,
                      .vertex_outputs = false};
  settings.loss = {.differences = Settings::Differences::axes,
                   .step = 0.025,
                   .step_share = 0,
                   .mollifier_radius = flat ? 5e-3 : 8e-3,
                   .mollifier_sharpness = flat ? 3000.0 : 1000.0,
                   .margin = 0,
                   .margin_weight = 1,
                   .tv_rounding = 1e-6};
  settings.optimizer = {.steps = flat ? 2000 : 3000,
                        .batch_size = flat ? 3000 : 2000,
                        .learning_rate = flat ? 1e-3 : 5e-4,
                        .beta2 = 0.999,
                        .epsilon = 1e-8,
                        .decay_start = 1};
  settings.evaluation.smoothing = 0;
  return settings;
}

/// What `fast` and `draft` start from.
Settings node_settings(int dimension) {
  const bool flat = dimension == 2;
  Settings settings;
  settings.simplices = {.max_candidates = 400'000,
                        .locality = flat ? 4 : 3.5,
                        .min_share = flat ? 1e-3 : 5e-3,
                        .triangulations = 16,
                        .balance_passes = 600};
  // The sweeps smooth whatever the network gives, so a larger one ends no lower.
  settings.encoding = {.levels = 4, .features = 4, .log2_table_size = 13, .coarsest = flat ? 8 : 6, .finest = 0};
  settings.network = {.width = 16, .hidden_layers = 1, .leaky_slope = 0.3, .vertex_outputs = false};
  settings.loss.step = flat ? 0.007 : 0.014;
  settings.optimizer = {.steps = 60, .batch_size = 0, .learning_rate = flat ? 0.06 : 0.12, .beta1 = 0.8, .beta2 = 0.95};
  settings.evaluation.smoothing = flat ? 0.8 : 1;
  settings.nodes = {
      .spacing = 0.25, .growth = flat ? 0.25 : 0.35, .fewest = 4000, .samples = flat ? 4 : 2, .wide_handles = true};
  return settings;
}

Settings fast_settings(int dimension) {
  Settings settings = node_settings(dimension);
  if (dimension == 2) return settings;
  // In 3D a sweep smooths more than finer nodes, more simplices or more steps do in the same time.
  settings.simplices.max_candidates = 25'000;
  settings.simplices.balance_passes = 45;
  settings.optimizer.steps = 8;
  settings.nodes.spacing = 0.4;
  settings.nodes.growth = 0.38;
  settings.nodes.fewest = 3500;
  settings.nodes.face_radius = 3.25;
  settings.nodes.face_blur = 2.15;
  settings.nodes.sweeps = -2.5;
  settings.nodes.samples = 1;
  settings.nodes.trim = 1.5e-3;
  return settings;
}

Settings draft_settings(int dimension) {
  Settings settings = node_settings(dimension);
  settings.simplices.max_candidates = 0;
  settings.simplices.triangulations = 4;
  settings.simplices.balance_passes = 30;
  settings.optimizer.steps = 0;
  settings.nodes.spacing = 0.33;
  settings.nodes.fewest = 1000;
  return settings;
}

}  // namespace

Settings Settings::preset(Preset preset, int dimension) {
  return preset == Preset::paper   ? paper_settings(dimension)
         : preset == Preset::draft ? draft_settings(dimension)
                                   : fast_settings(dimension);
}

}  // namespace vbc
