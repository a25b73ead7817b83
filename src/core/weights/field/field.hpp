// What gives a point its weights. Points are in the unit box, and weights are by the domain's vertices.
#pragma once

#include <optional>

#include "host/grouped_rows.hpp"
#include "vbc/model.hpp"
#include "weights/field/raw_formula.hpp"
#include "weights/field/stepper.hpp"

namespace vbc {
namespace io {
class TensorWriter;
}

struct OutsidePoint {
  size_t index;
  double distance;
};

/// The groups keep the order of the points.
struct PointWeights {
  kernels::GroupedRows weights;
  std::vector<OutsidePoint> outside;
};

struct FieldTraits {
  double cost_of_slopes;       // how many times as long weights take with their gradients
  double seconds_to_start;     // these three are about what one core takes: before the first point's weights,
  double seconds_per_point;    // for each point's,
  double seconds_per_step;     // and for a step of training
  bool takes_batches = false;  // its stepper can train a PoseLoss that is drawn anew in each step
};

/// A model has one, which src/core/weights/model chooses. No other code knows which kind it is. Many threads may use it
/// at once.
class Field : public Interface {
 public:
  /// The formula must outlive it.
  explicit Field(const RawFormula& formula) : formula_(formula) {}

  /// Neighbours should follow each other. The weights are extended to points outside the cage, and come with their
  /// gradients if `slopes`. `chosen` is from choose_device.
  [[nodiscard]] virtual PointWeights weigh(std::span<const Vec3> points, Compute chosen, bool slopes) const = 0;

  /// The field and the training, which has this formula's network, must outlive the result.
  [[nodiscard]] virtual std::unique_ptr<Stepper> stepper(kernels::Training& training,
                                                         const StepperOptions& options) const = 0;

  /// The same field over a formula of the same shape. The two share what training does not change.
  [[nodiscard]] virtual std::unique_ptr<const Field> over(const RawFormula& formula) const = 0;
  /// The formula as it stands, without this field's averages.
  [[nodiscard]] virtual std::unique_ptr<const Field> raw() const = 0;

  [[nodiscard]] virtual FieldTraits traits() const = 0;
  /// Adds what the field has beside its formula to a model's description, or to its file.
  virtual void describe(ModelInfo& /*info*/) const {}
  virtual void add_tensors(io::TensorWriter& /*writer*/) const {}

  /// The cage in whose unit box weigh() takes its points.
  [[nodiscard]] virtual const Cage& cage() const { return formula_.cage(); }

  [[nodiscard]] const RawFormula& formula() const { return formula_; }

 private:
  const RawFormula& formula_;
};

}  // namespace vbc
