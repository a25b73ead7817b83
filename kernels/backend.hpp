// A device, as the maker of the objects that work on it. The headers beside this one say what they do.
#pragma once

#include "common/layout.hpp"
#include "host/geometry.hpp"
#include "measuring.hpp"
#include "surveying.hpp"
#include "training.hpp"
#include "workbench.hpp"

namespace vbc::kernels {

/// A network and the simplices that it gives shares to, in host memory.
struct FormulaParts {
  Layout layout;
  std::shared_ptr<const Geometry> geometry;
  std::span<const float> parameters;
  bool tensor_cores = false;  // a GPU then trains in half precision
};

/// What it makes copies the parameters, and may outlive it.
class Backend : public Interface {
 public:
  [[nodiscard]] virtual std::unique_ptr<Surveyor> surveyor(const CageArrays& cage, int threads) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Formula> formula(const FormulaParts& network) const = 0;
  /// Empty moments start at zero.
  [[nodiscard]] virtual std::unique_ptr<Training> training(const FormulaParts& network, std::span<const float> mean,
                                                           std::span<const float> variance, int threads) const = 0;

  [[nodiscard]] virtual std::unique_ptr<Workbench> workbench(int threads) const = 0;

  [[nodiscard]] virtual DeviceLimits limits() const = 0;
  /// The CPU fuses the kernels of a step at nodes, so this times each alone. A GPU times its launches instead.
  [[nodiscard]] virtual std::vector<KernelTime> time_step(const FormulaParts& /*network*/, const NodeGraph& /*graph*/,
                                                          const EnergySamples& /*samples*/,
                                                          const EnergySpec& /*spec*/) const {
    return {};
  }
};

}  // namespace vbc::kernels
