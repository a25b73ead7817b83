// Every constant of the method. docs/settings.md gives each one's value in the presets.
// The members' defaults are no preset: start from Settings::preset.
// Lengths are in the unit box, where the cage's longest side is 1.
#pragma once

#include "vbc/types.hpp"

namespace vbc {

enum class Energy { weighted_tv, tv, dirichlet };

enum class Preset {
  fast,   ///< The best coordinates in the least time.
  paper,  ///< The published method and constants.
};

struct VBC_API Settings {
  enum class Selection {
    shortest,  ///< Each vertex keeps its `per_vertex` simplices with the shortest longest edge.
    balanced,  ///< Those of a mix of triangulations, whose shares become a prior.
  };
  enum class Activation { softplus, exp };
  enum class Differences {
    axes,              ///< A pair of points along each coordinate axis.
    random_axes,       ///< The same in a randomly turned frame.
    random_direction,  ///< One pair.
  };

  struct Simplices {
    Selection selection = Selection::balanced;
    int per_vertex = 80;           ///< M_p
    int per_uncovered_point = 5;   ///< M_c
    int coverage_samples = 20000;  ///< Interior points that the coverage step tries.
    int max_candidates = 400000;   ///< Past this, candidates come from sampled triangulations.
    double locality = 3;           ///< How strongly the prior prefers short simplices.
    double fatness = 0.5;          ///< How strongly it avoids flat ones.
    double min_share = 1e-3;       ///< Simplices with less of the prior are dropped.
  } simplices;

  struct Encoding {
    int levels = 6;
    int features = 4;
    int log2_table_size = 15;
    int coarsest = 4;  ///< Cells along an axis.
    int finest = 128;
  } encoding;

  struct Network {
    int width = 64;
    int hidden_layers = 2;
    double leaky_slope = 0.01;
    Activation activation = Activation::exp;
    bool simplex_outputs = true;  ///< An output for each simplex. Without them, vertex outputs are always on.
    bool vertex_outputs = true;   ///< An output for each cage vertex, which its simplices interpolate.
    bool tensor_cores = false;    ///< Train with half-precision products on a GPU.
  } network;

  struct Loss {
    Differences differences = Differences::random_axes;
    double step = 0.005;             ///< h: the distance between a pair's points.
    double step_share = 0.9;         ///< If positive, a pair spans at most this share of the largest ball inside.
    double mollifier_radius = 0;     ///< r; 0 for none.
    double mollifier_sharpness = 0;  ///< δ
    double margin = 0.004;           ///< Samples this near the boundary, where meshes rarely are, count less:
    double margin_weight = 0.25;     ///< by this factor.
    double weight_floor = 0.1;       ///< c in the weighted TV's Ψ(t) = c + (1 − c)·t².
    double tv_rounding = 1e-3;       ///< Slopes below this count quadratically.
  } loss;

  struct Optimizer {
    int steps = 1000;
    int batch_size = 700;  ///< Samples a step.
    double learning_rate = 1e-2;
    double beta1 = 0.9;
    double beta2 = 0.99;
    double epsilon = 1e-15;
    double decay_start = 0.5;  ///< From this share of the steps on, the rate falls linearly to 0.
  } optimizer;

  struct Evaluation {
    /// Weights are averaged over this share of the largest ball inside the cage. 0 gives the raw formula.
    double smoothing = 1;
  } evaluation;

  static Settings preset(Preset preset, int dimension);

  /// Throws Error, naming the first setting that is out of range.
  void validate() const;
};

}  // namespace vbc
