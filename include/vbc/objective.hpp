// Train for an energy of your own. It trains the same stage as ARAP and fitting: a small network that reweighs a
// model's weights, which stay valid whatever it says.
#pragma once

#include "vbc/train.hpp"

namespace vbc {

/// The weights of some points during one step of training.
class VBC_API Query {
 public:
  Query() = default;
  Query(const Query&) = delete;
  Query& operator=(const Query&) = delete;
  virtual ~Query() = default;

  /// n × K
  [[nodiscard]] virtual const Weights& weights() const = 0;
  /// Passes back ∂loss/∂weights, n × K. Only its entries where weights() has one matter.
  virtual void backward(const Weights& gradient) = 0;
  /// The same for a loss on positions = weights() · cage, where `cage` is K × m and `gradient` is n × m.
  void backward(const Points& gradient, const Points& cage);

  /// For each of the cage's axes, the n × K derivatives of the weights along it, per unit of the cage. They cost two
  /// more queries an axis, on first use.
  [[nodiscard]] virtual const std::vector<Weights>& gradients() = 0;
  /// Passes back ∂loss/∂gradients().
  virtual void backward(const std::vector<Weights>& along) = 0;
};

/// What an objective can do in one step. All gradients passed back in a step are added up and then applied.
class VBC_API Step {
 public:
  Step() = default;
  Step(const Step&) = delete;
  Step& operator=(const Step&) = delete;
  virtual ~Step() = default;

  /// From 0.
  [[nodiscard]] virtual int index() const = 0;
  /// The schedule's factor on the learning rate, for objectives with parameters of their own.
  [[nodiscard]] virtual double rate_factor() const = 0;

  /// count × dimension uniform random points inside the cage.
  [[nodiscard]] virtual Points interior_points(int count) = 0;

  /// The weights that the trained model will give. The query lasts until the step ends. They are always exact, so
  /// `pairs`, which allows an estimate, changes nothing.
  [[nodiscard]] virtual Query& query(const Points& points, int pairs = 0) = 0;

  /// Adds `scale` times the model's own smoothness energy, from `samples` points (0 for 256), to the loss.
  virtual void add_smoothness(double scale, int samples = 0) = 0;

  /// A query with `count` rows for each point.
  [[nodiscard]] virtual Query& estimates(const Points& points, int count);
};

class VBC_API Objective {
 public:
  Objective() = default;
  Objective(const Objective&) = delete;
  Objective& operator=(const Objective&) = delete;
  virtual ~Objective() = default;

  /// Chooses points, queries their weights and passes back a gradient. Returns the loss, without any add_smoothness.
  virtual double evaluate(Step& step) = 0;
  /// For the model's history.
  [[nodiscard]] virtual std::string name() const { return "custom"; }
};

struct TuneOptions {
  int steps = 300;
  double learning_rate = 3e-3;
  /// A factor on the learning rate at each step. If empty, it falls linearly to 0 over the second half.
  std::function<double(int step)> schedule = {};
  uint64_t seed = 0;
  Compute compute = {};
  ProgressCallback progress = {};
};

/// A copy of `model`, trained further for the objective.
VBC_API Model fine_tune(const Model& model, Objective& objective, const TuneOptions& options = {});

}  // namespace vbc
