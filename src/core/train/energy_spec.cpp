#include "train/energy_spec.hpp"

namespace vbc {

kernels::EnergySpec energy_spec(const Model& model) {
  const Settings::Loss& loss = model.settings().loss;
  const int dimension = model.cage().dimension();
  return {.dimension = dimension,
          .sample_count = model.settings().optimizer.batch_size,
          .pairs = loss.differences == Settings::Differences::random_direction ? 1 : dimension,
          .random_axes = loss.differences != Settings::Differences::axes,
          .step = static_cast<float>(loss.step),
          .step_share = static_cast<float>(loss.step_share),
          .squared = model.energy() == Energy::dirichlet,
          .factor_floor = model.energy() == Energy::weighted_tv ? static_cast<float>(loss.weight_floor) : 1,
          .tv_rounding = static_cast<float>(loss.tv_rounding),
          .scale = 1,
          .mollifier = kernels::Mollifier::make(static_cast<float>(loss.mollifier_radius),
                                                static_cast<float>(loss.mollifier_sharpness)),
          .seed = model.info().seed};
}

}  // namespace vbc
