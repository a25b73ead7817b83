// The settings of training. docs/settings.md gives each one's value in the presets.
// The members' defaults are no preset: start from Settings::preset.
// Lengths are in the unit box, where the cage's longest side is 1.
#pragma once

#include <array>
#include <string_view>

#include "vbc/types.hpp"

namespace vbc {

enum class Energy { weighted_tv, tv, dirichlet };

enum class Preset {
  fast,   ///< The best coordinates in the least time.
  paper,  ///< The published method and constants.
  draft,  ///< Smooth coordinates at once, with no training.
};

/// The names of those two, in their order.
constexpr std::array<std::string_view, 3> kEnergyNames{"wtv", "tv", "dirichlet"};
constexpr std::array<std::string_view, 3> kPresetNames{"fast", "paper", "draft"};

constexpr int kMaxSteps = 100'000'000;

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
    int per_vertex = 80;           ///< The simplices that each cage vertex keeps.
    int per_uncovered_point = 5;   ///< The simplices added around a point that none of those holds.
    int coverage_samples = 20000;  ///< Interior points that the coverage step tries.
    int max_candidates = 400000;   ///< Past this, candidates come from sampled triangulations.
    double locality = 3;           ///< How strongly the prior prefers short simplices.
    double fatness = 0.5;          ///< How strongly it avoids flat ones.
    double min_share = 1e-3;       ///< Simplices with less of the prior are dropped.
    int triangulations = 32;       ///< The most that are sampled.
    int balance_passes = 600;      ///< The most passes over the faces that balancing takes.
  } simplices;

  struct Encoding {
    int levels = 6;
    int features = 4;
    int log2_table_size = 15;
    int coarsest = 4;  ///< Cells along an axis.
    int finest = 128;  ///< 0 derives it from the nodes' spacing.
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
    double step = 0.005;             ///< The distance between a pair's points.
    double step_share = 0.9;         ///< If positive, a pair spans at most this share of the largest ball inside.
    double mollifier_radius = 0;     ///< How far past its faces a simplex fades out in training; 0 for not at all.
    double mollifier_sharpness = 0;  ///< How steep that fade is.
    double margin = 0.004;           ///< Samples this near the boundary, where meshes rarely are, count less:
    double margin_weight = 0.25;     ///< by this factor.
    double weight_floor = 0.1;       ///< The weighted TV's factor at a vertex. It rises to 1 at a distance of 1.
    double tv_rounding = 1e-3;       ///< Slopes below this count quadratically.
  } loss;

  struct Optimizer {
    int steps = 1000;
    int batch_size = 700;  ///< Samples a step; 0 derives it from the number of nodes.
    double learning_rate = 1e-2;
    double beta1 = 0.9;
    double beta2 = 0.99;
    double epsilon = 1e-15;
    double decay_start = 0.5;  ///< From this share of the steps on, the rate falls linearly to 0.
  } optimizer;

  struct Evaluation {
    /// Without nodes, weights are averaged over this share of the largest ball inside the cage. 0 gives the raw
    /// formula, and turns the nodes off.
    double smoothing = 1;
  } evaluation;

  /// The field is kept at fixed points inside the cage, averaged there, and interpolated between them and the faces.
  struct Nodes {
    double spacing = 0;      ///< At the boundary, as a share of the cage's edges there. 0 for no nodes.
    double growth = 0.35;    ///< Further in, the spacing is about this share of the depth.
    int fewest = 2000;       ///< The spacing shrinks until a cage has about this many nodes,
    int most = 100000;       ///< and grows until it has no more than about this many.
    double face_radius = 4;  ///< How many spacings from a face its weights are mixed in.
    double face_blur = 2;    ///< How far along a face they are averaged, in multiples of a point's depth.
    double sweeps = -1;      ///< How often each node takes the average around it. −n derives it, as n or more.
    int samples = 4;         ///< The energy is measured at this many points around each node.
    bool symmetry = true;    ///< Give a cage that has mirror planes along the axes symmetric weights.
    /// A handle's weight falls off all the way to the boundary, and not within a small ball. The presets have it.
    bool wide_handles = false;
    /// Each of a node's weights loses this, which cuts far tails off: at least 1e-6, and for all of them at most
    /// 0.2.
    double trim = 0;
  } nodes;

  static Settings preset(Preset preset, int dimension);

  /// Throws Error, naming the first setting that is out of range.
  void validate() const;
};

}  // namespace vbc
