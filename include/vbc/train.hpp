#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "vbc/model.hpp"

namespace vbc {

struct Progress {
  int step = 0;
  int steps = 0;
  double loss = 0;  ///< The mean since the last report.
  double seconds = 0;
};

/// Called every few steps, and after the last. Returning false stops training.
using ProgressCallback = std::function<bool(const Progress&)>;

struct TrainOptions {
  Energy energy = Energy::weighted_tv;
  Preset preset = Preset::fast;
  std::optional<Settings> settings = {};  ///< In place of the preset's.
  std::optional<int> steps = {};          ///< In place of the settings'.
  uint64_t seed = 0;                      ///< The same seed and thread count give the same model on the CPU.
  Points mesh = {};                       ///< Points that simplices must cover, such as a mesh's vertices.
  Compute compute = {};
  ProgressCallback progress = {};
};

/// The GPU that was asked for failed during training. With Device::automatic the CPU takes over instead.
class VBC_API TrainingFailed : public DeviceError {
 public:
  TrainingFailed(const std::string& cause, Model last_good) : DeviceError(cause), checkpoint(std::move(last_good)) {}

  Model checkpoint;  ///< As of the last report, with the optimiser's state.
};

/// Trains coordinates for a cage. If `progress` stops it, the model is valid but less well trained.
VBC_API Model train(const Cage& cage, const TrainOptions& options = {});

/// A training run that can be paused and continued.
class VBC_API Trainer {
 public:
  /// Chooses the simplices and sets up the network, without training it.
  explicit Trainer(const Cage& cage, const TrainOptions& options = {});
  /// Continues from checkpoint(), and ends with the same model as an unbroken run with that many threads.
  explicit Trainer(const Model& checkpoint, Compute compute = {});
  Trainer(Trainer&&) noexcept;
  Trainer& operator=(Trainer&&) noexcept;
  ~Trainer();

  /// Trains until the last step or until `progress` stops it, and returns whether it finished.
  /// Throws Error if the run diverges. After Cancelled or TrainingFailed, the trainer can still be saved or run.
  bool run(const ProgressCallback& progress = {});

  /// Where run() works: the CPU or CUDA.
  [[nodiscard]] Device device() const;
  [[nodiscard]] Model model() const;
  /// The model along with the optimiser's state.
  [[nodiscard]] Model checkpoint() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace vbc
