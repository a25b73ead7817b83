// The paper's formula for one cage: its simplices, and the network that gives them their shares. Every field starts
// here.
#pragma once

#include <map>
#include <mutex>

#include "backend.hpp"
#include "network/shape.hpp"
#include "vbc/settings.hpp"
#include "weights/boundary/exterior.hpp"
#include "weights/cage/cage_data.hpp"
#include "weights/field/columns.hpp"

namespace vbc {

/// The part of the formula that training does not change.
struct FormulaShape {
  FormulaShape(Cage own_cage, kernels::Geometry simplices, bool is_capped);

  Cage cage;
  std::shared_ptr<const kernels::Geometry> geometry;
  Columns columns;
  Exterior exterior;
  bool caps_hits;  // as in format 1, a point uses at most kMaxHits of the simplices around it
};

/// Throws Error if the network would be too large.
kernels::Layout make_layout(const Settings& settings, int dimension, size_t simplex_count, int vertex_count);

class RawFormula {
 public:
  /// The settings and the parameters must outlive it. Throws Error if the network would be too large.
  RawFormula(std::shared_ptr<const FormulaShape> shape, const Settings& settings, std::span<const float> parameters);

  [[nodiscard]] const std::shared_ptr<const FormulaShape>& shape() const { return shape_; }
  [[nodiscard]] const Cage& cage() const { return shape_->cage; }
  [[nodiscard]] const Domain& domain() const { return cage().data().domain; }
  [[nodiscard]] const Columns& columns() const { return shape_->columns; }
  [[nodiscard]] const Settings& settings() const { return settings_; }
  [[nodiscard]] const kernels::FormulaParts& network() const { return network_; }

  /// The formula on a device from choose_device, where it is put on first use.
  [[nodiscard]] const kernels::Formula& on(Compute chosen) const;

  /// About how long one core takes for the formula at one point, forward and backward, and that many sweeps after it.
  [[nodiscard]] double seconds_per_point(double sweeps = 0) const;

 private:
  std::shared_ptr<const FormulaShape> shape_;
  const Settings& settings_;
  kernels::FormulaParts network_;
  mutable std::mutex mutex_;
  mutable std::map<int, std::unique_ptr<kernels::Formula>> on_devices_;  // by GPU, or -1 for the CPU
};

}  // namespace vbc
