#include "train/energies/vector_adam.hpp"

namespace vbc {

void VectorAdam::update(size_t index, Eigen::Map<Vec3> parameter, const Vec3& gradient, double rate) {
  constexpr float kBeta1 = 0.9F, kBeta2 = 0.99F;
  Moments& moments = moments_[index];
  ++moments.steps;
  moments.mean += (1 - kBeta1) * (gradient.cast<float>() - moments.mean);
  moments.variance += (1 - kBeta2) * (static_cast<float>(gradient.squaredNorm()) - moments.variance);
  const double spread = std::sqrt(moments.variance / (1 - std::pow(kBeta2, moments.steps))) + 1e-15;
  parameter -= rate / ((1 - std::pow(kBeta1, moments.steps)) * spread) * moments.mean.cast<double>();
}

}  // namespace vbc
