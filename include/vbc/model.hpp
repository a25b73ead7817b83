#pragma once

#include <memory>

#include "vbc/binding.hpp"
#include "vbc/cage.hpp"
#include "vbc/settings.hpp"

namespace vbc {

/// What to do about points outside the cage.
enum class Outside {
  extend,  ///< They follow the nearest faces. Their weights sum to one and reproduce them, but may be negative.
  error,
  /// They stay where they are, for a cage around one part of a mesh. Within the falloff they follow in part, and their
  /// weights sum to that part. A point then goes to itself + weights · (the posed cage - the cage at rest).
  keep,
};

struct WeightOptions {
  /// The paper's formula as it stands, jumps included. It is for Preset::paper. A model with nodes is trained through
  /// its averages, which leaves its raw formula rougher than an untrained one, and a Watcher is told so.
  bool raw = false;
  Outside outside = Outside::extend;
  Compute compute = {};
  double falloff = 0;      ///< With Outside::keep, the distance over which the motion fades, in the cage's units.
  bool gradients = false;  ///< A binding also gets the weights' gradients, in about four times the memory.
  /// A binding drops its smallest weights and keeps the rest in 16 bits, in under half the memory. It is still exact at
  /// rest, and within about 1e-4 of the cage's size in a pose.
  bool compact = false;
  /// For a smaller compact binding: the most that a point's dropped weights may sum to, and the most weights that it
  /// may keep, or 0 for any number. The others take their place, so a turn of the whole cage stays nearly exact.
  double tolerance = 0;
  int influences = 0;
};

struct ModelInfo {
  int dimension = 0;
  int cage_vertices = 0;
  int64_t interior_simplices = 0;   ///< The candidates that pruning chose from.
  bool all_interior_listed = true;  ///< False if the cage has too many, so that only some were candidates.
  int used_simplices = 0;
  int64_t parameters = 0;
  std::string energy;  ///< "wtv", "tv" or "dirichlet", then "+name" for each later objective.
  int steps = 0;       ///< Taken so far.
  uint64_t seed = 0;
  double train_seconds = 0;  ///< A new file keeps it only if it is a checkpoint.
  int format_version = 0;    ///< Of its file. A model keeps the version that it was made with, and so its meaning.
  int nodes = 0;             ///< The points at which the field is kept, if the model has them.
  std::string mirror_axes;   ///< Those of "xyz" along which the weights are symmetric.
  /// What a Watcher was told while it was made, such as why the GPU was not used. A file does not keep them.
  std::vector<std::string> notices = {};
};

struct ModelData;

/// Trained coordinates for one cage. Copies share their data, and many threads may use one at once.
class VBC_API Model {
 public:
  [[nodiscard]] const Cage& cage() const;
  [[nodiscard]] const Settings& settings() const;
  /// The smoothness energy that it was first trained for.
  [[nodiscard]] Energy energy() const;
  [[nodiscard]] const ModelInfo& info() const;

  /// `points` is n × dimension; for a 2D cage, n × 3 points are projected onto its plane. Returns n × K.
  [[nodiscard]] Weights weights(const Points& points, const WeightOptions& options = {}) const;
  /// Computes the weights of `points` once, for deforming them.
  [[nodiscard]] Binding bind(const Points& points, const WeightOptions& options = {}) const;

  /// For vbc's own use.
  explicit Model(std::shared_ptr<const ModelData> data) : data_(std::move(data)) {}
  [[nodiscard]] const ModelData& data() const { return *data_; }

 private:
  std::shared_ptr<const ModelData> data_;
};

}  // namespace vbc
